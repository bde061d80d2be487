import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { temporaryDirectory } from "../../../../test/support/temporary.js";
import { LOCAL_SEGMENTS, type LocalSegment } from "./address-space.js";
import { type Job, Snapshot, SNAPSHOT_BYTES } from "./snapshot.js";

/** The path of runner.c as a program that needs no library. */
export function compileRunner() {
  const source = fileURLToPath(new URL("runner.c", import.meta.url));
  const program = join(temporaryDirectory(), "runner");
  const flags = ["-O2", "-ftree-vectorize", "-ffreestanding", "-fno-stack-protector", "-nostdlib", "-static-pie"];
  execFileSync("gcc", [...flags, "-fPIE", "-o", program, source]);
  return program;
}

/** Linux's `struct user_desc`. */
function userDescriptor(segment: LocalSegment, index: number) {
  const contents = ["data", "expand-down", "code"].indexOf(segment.kind);
  const bit = (isSet: boolean | undefined, position: number) => (isSet ? 1 << position : 0);
  const flags = bit(segment.big, 0) | bit(segment.restricted, 3) | bit(segment.granular, 4) | bit(segment.absent, 5);
  return [index, segment.base, segment.limit, flags | (contents << 1)];
}

export function runnerInput(jobs: Job[], withLocalSegments: boolean) {
  const segments = withLocalSegments ? Object.values<LocalSegment>(LOCAL_SEGMENTS) : [];
  const parts: Uint8Array[] = [
    Buffer.from(Uint32Array.of(segments.length, ...segments.flatMap(userDescriptor)).buffer),
  ];
  for (const { code, inputs } of jobs) {
    parts.push(code, Buffer.from(BigUint64Array.of(BigInt(inputs.length)).buffer));
    for (const input of inputs) parts.push(input.bytes);
  }
  return Buffer.concat(parts);
}

/** For each job, the outcome of each input. */
export function readRunnerOutput(jobs: Job[], output: Buffer) {
  let offset = 0;
  return jobs.map(({ inputs }) => inputs.map(() => new Snapshot(output.subarray(offset, (offset += SNAPSHOT_BYTES)))));
}
