import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { hasTools, reportMissing } from "../../../../test/support/requirements.js";
import { temporaryDirectory } from "../../../../test/support/temporary.js";
import { type Bitness, CODE, codeBase, LOCAL_SEGMENTS, type LocalSegment, usualSelectors } from "./address-space.js";
import { FXSAVE, type Job, Snapshot, SNAPSHOT_BYTES } from "./snapshot.js";

export const INT3 = 0xcc;

export function hasHostCpu() {
  if (process.platform !== "linux" || process.arch !== "x64") {
    return reportMissing("comparisons with the host's CPU, which need x86-64 Linux.");
  }
  return hasTools({ gcc: "gcc", "/usr/include/ucontext.h": "libc6-dev" });
}

/** A state with zeros in all registers, at the start of the code page. */
export function blankSnapshot(bitness: Bitness) {
  const snapshot = new Snapshot();
  usualSelectors(bitness).forEach((selector, segment) => snapshot.setSelector(segment, selector));
  snapshot.rip = BigInt(CODE - codeBase(bitness));
  snapshot.flags = 0x202;
  snapshot.fxsave.writeUInt16LE(0x37f, FXSAVE.control);
  snapshot.fxsave.writeUInt32LE(0x1f80, FXSAVE.mxcsr);
  return snapshot;
}

/** Linux's `struct user_desc`. */
function userDescriptor(segment: LocalSegment, index: number) {
  const contents = ["data", "expand-down", "code"].indexOf(segment.kind);
  const bit = (isSet: boolean | undefined, position: number) => (isSet ? 1 << position : 0);
  const flags = bit(segment.big, 0) | bit(segment.restricted, 3) | bit(segment.granular, 4) | bit(segment.absent, 5);
  return [index, segment.base, segment.limit, flags | (contents << 1)];
}

/** The processor that this test runs on. */
export class HostCpu {
  readonly isAmd = /AuthenticAMD|HygonGenuine/.test(readFileSync("/proc/cpuinfo", "utf8"));
  /** The kinds of code that the kernel lets a process run. */
  readonly bitnesses: Bitness[] = [64];
  /** Whether the selectors of `LOCAL_SEGMENTS` work. */
  readonly hasLocalSegments: boolean = true;
  private readonly runner = join(temporaryDirectory(), "runner");

  constructor() {
    const source = fileURLToPath(new URL("runner.c", import.meta.url));
    const flags = ["-O2", "-ftree-vectorize", "-ffreestanding", "-fno-stack-protector", "-nostdlib", "-static-pie"];
    execFileSync("gcc", [...flags, "-fPIE", "-o", this.runner, source]);
    this.hasLocalSegments = this.canRun(16);
    for (const bitness of [32, 16] as const) {
      if (this.canRun(bitness)) this.bitnesses.push(bitness);
      else process.stderr.write(`SKIPPED: ${bitness}-bit code on the host's CPU, which this kernel does not allow.\n`);
    }
  }

  /** For each job, the outcome of each input. */
  run(jobs: Job[]) {
    const segments = this.hasLocalSegments ? Object.values<LocalSegment>(LOCAL_SEGMENTS) : [];
    const parts: Uint8Array[] = [
      Buffer.from(Uint32Array.of(segments.length, ...segments.flatMap(userDescriptor)).buffer),
    ];
    for (const { code, inputs } of jobs) {
      parts.push(code, Buffer.from(BigUint64Array.of(BigInt(inputs.length)).buffer));
      for (const input of inputs) parts.push(input.bytes);
    }
    const options = { input: Buffer.concat(parts), maxBuffer: Infinity, timeout: 120_000 };
    const { stdout, status, signal } = spawnSync(this.runner, options);
    if (status !== 0) throw new Error(`The native runner ended with ${signal ?? status}.`);
    let offset = 0;
    return jobs.map(({ inputs }) =>
      inputs.map(() => new Snapshot(stdout.subarray(offset, (offset += SNAPSHOT_BYTES)))),
    );
  }

  private canRun(bitness: Bitness) {
    try {
      return this.run([{ code: Buffer.alloc(4096, INT3), inputs: [blankSnapshot(bitness)] }])[0][0].vector === 3;
    } catch {
      return false;
    }
  }
}

let shared: HostCpu | undefined;

export function hostCpu() {
  return (shared ??= new HostCpu());
}
