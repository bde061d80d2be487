import { expect } from "vitest";
import { ARITHMETIC_FLAGS } from "../../src/state/architecture.js";
import { Random } from "../random.js";
import { READ_ONLY } from "./address-space.js";
import { explainDifference, normalize } from "./compare.js";
import { EmulatedCpu } from "./emulated-cpu.js";
import { randomizeSse, randomizeX87, randomSnapshot } from "./inputs.js";
import { ignoreFlags } from "./judge.js";
import { MIXES, Program, WALKER } from "./program.js";
import { FXSAVE, type Snapshot } from "./snapshot.js";

type Mix = keyof typeof MIXES;
type ProgramJob = ReturnType<typeof makeJob>;

export function makeJob(name: string, bitness: 32 | 64, mix: Mix, turns: number, inputCount: number) {
  const random = new Random(name);
  const program = new Program(random, bitness, MIXES[mix], turns);
  const inputs = Array.from({ length: inputCount }, () => {
    const input = randomSnapshot(random, bitness);
    input.rip = BigInt(program.entry);
    // The walker runs into pages that fault, mostly once the code is hot.
    input.at(WALKER, 4).writeUInt32LE(READ_ONLY - 16 * random.below(200));
    if (mix === "sse" || mix === "x87") {
      randomizeSse(random, input, random.pick(["ordinary32", "ordinary64", "f32"]));
      randomizeX87(random, input, "ordinary80");
      input.fxsave[FXSAVE.control] |= 0x3f;
      input.fxsave.writeUInt16LE(input.fxsave.readUInt16LE(FXSAVE.status) & 0x7f7f, FXSAVE.status);
    }
    return input;
  });
  return { name, mix, program, code: program.code, inputs };
}

export function expectSame(job: ProgramJob, index: number, tier: string, expected: Snapshot, actual: Snapshot) {
  if (expected.bytes.equals(actual.bytes)) return;
  const difference = explainDifference(job.inputs[index], expected, actual, (name) => name === "rip");
  const place = `${job.name}, input ${index}, ${tier}, ending at ${expected.rip.toString(16)}`;
  expect.fail(`${place}\n${difference}\n${job.program.listing.join("\n")}`);
}

/** Every tier ends each program as the verdicts do. Many run to their end, and some fault on the way. */
export function expectProgramsAgree(
  batch: ProgramJob[],
  verdicts: Snapshot[][],
  allow?: (host: Snapshot, ours: Snapshot) => void,
) {
  for (const tier of ["interpreter", "translator", "regions"] as const) {
    const cpu = new EmulatedCpu(tier);
    for (const [jobIndex, job] of batch.entries()) {
      for (const [index, ours] of cpu.run(job).entries()) {
        const host = verdicts[jobIndex][index].clone();
        for (const outcome of [host, ours]) {
          normalize(outcome);
          // Most x87 instructions leave some condition codes undefined.
          outcome.fxsave[FXSAVE.status + 1] &= job.mix === "x87" ? ~0x47 : 0xff;
        }
        ignoreFlags(host, ours, ARITHMETIC_FLAGS & ~job.program.definedFlagsAt.get(Number(host.rip))!);
        allow?.(host, ours);
        expectSame(job, index, tier, host, ours);
      }
    }
    expect(cpu.machine.engine.statistics().translations > 0).toBe(tier !== "interpreter");
  }
  const vectors = verdicts.flat().map(({ vector }) => vector);
  expect(vectors.filter((vector) => vector === 3).length).toBeGreaterThan(vectors.length / 3);
  expect(new Set(vectors).size).toBeGreaterThan(1);
}
