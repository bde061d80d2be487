import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { hasTools, reportMissing } from "../../../../test/support/requirements.js";
import { RFLAGS, VECTOR } from "../../src/state/architecture.js";
import { type Bitness, CODE, codeBase, usualSelectors } from "./address-space.js";
import { compileRunner, readRunnerOutput, runnerInput } from "./runner.js";
import { FXSAVE, type Job, Snapshot } from "./snapshot.js";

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

/** Under a paravirtual hypervisor, INT3 is on rare occasions reported as an undefined instruction. */
function repairBreakpoint(code: Buffer, outcome: Snapshot) {
  if (outcome.vector !== VECTOR.UD || code[Number(outcome.rip) - CODE] !== INT3) return;
  outcome.vector = VECTOR.BP;
  outcome.rip += 1n;
  outcome.flags &= ~RFLAGS.RF;
}

/** The processor that this test runs on. */
export class HostCpu {
  readonly isAmd = /AuthenticAMD|HygonGenuine/.test(readFileSync("/proc/cpuinfo", "utf8"));
  /** The kinds of code that the kernel lets a process run. */
  readonly bitnesses: Bitness[] = [64];
  /** Whether the selectors of `LOCAL_SEGMENTS` work. */
  readonly hasLocalSegments: boolean = true;
  private readonly runner = compileRunner();

  constructor() {
    this.hasLocalSegments = this.canRun(16);
    for (const bitness of [32, 16] as const) {
      if (this.canRun(bitness)) this.bitnesses.push(bitness);
      else process.stderr.write(`SKIPPED: ${bitness}-bit code on the host's CPU, which this kernel does not allow.\n`);
    }
  }

  /** For each job, the outcome of each input. */
  run(jobs: Job[]) {
    const options = { input: runnerInput(jobs, this.hasLocalSegments), maxBuffer: Infinity, timeout: 120_000 };
    const { stdout, status, signal } = spawnSync(this.runner, options);
    if (status !== 0) throw new Error(`The native runner ended with ${signal ?? status}.`);
    const outcomes = readRunnerOutput(jobs, stdout);
    jobs.forEach(({ code }, index) => outcomes[index].forEach((outcome) => repairBreakpoint(code, outcome)));
    return outcomes;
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
