import { describe, expect, test } from "vitest";
import { ARITHMETIC_FLAGS } from "../../src/state/architecture.js";
import { Random, scaled } from "../random.js";
import { READ_ONLY } from "./address-space.js";
import { explainDifference, normalize } from "./compare.js";
import { EmulatedCpu } from "./emulated-cpu.js";
import { hasHostCpu, hostCpu } from "./host-cpu.js";
import { randomizeSse, randomizeX87, randomSnapshot } from "./inputs.js";
import { ignoreFlags } from "./judge.js";
import { MIXES, Program, WALKER } from "./program.js";
import { FXSAVE, type Snapshot } from "./snapshot.js";

type Mix = keyof typeof MIXES;

function makeJob(name: string, bitness: 32 | 64, mix: Mix, turns: number, inputCount: number) {
  const random = new Random(name);
  const program = new Program(random, bitness, MIXES[mix], turns);
  const inputs = Array.from({ length: inputCount }, () => {
    const input = randomSnapshot(random, bitness);
    input.rip = BigInt(program.entry);
    // The walker runs into pages that fault, mostly once the code is hot.
    input.at(WALKER, 4).writeUInt32LE(READ_ONLY - 16 * random.below(200));
    if (mix !== "integer") {
      randomizeSse(random, input, random.pick(["ordinary32", "ordinary64", "f32"]));
      randomizeX87(random, input, "ordinary80");
      input.fxsave[FXSAVE.control] |= 0x3f;
      input.fxsave.writeUInt16LE(input.fxsave.readUInt16LE(FXSAVE.status) & 0x7f7f, FXSAVE.status);
    }
    return input;
  });
  return { name, program, code: program.code, inputs };
}

function expectSame(
  job: ReturnType<typeof makeJob>,
  index: number,
  tier: string,
  expected: Snapshot,
  actual: Snapshot,
) {
  if (expected.bytes.equals(actual.bytes)) return;
  const difference = explainDifference(job.inputs[index], expected, actual, (name) => name === "rip");
  const place = `${job.name}, input ${index}, ${tier}, ending at ${expected.rip.toString(16)}`;
  expect.fail(`${place}\n${difference}\n${job.program.listing.join("\n")}`);
}

describe.each([
  ["integer", 64, 150],
  ["integer", 32, 40],
  ["sse", 64, 40],
  ["x87", 64, 25],
] as const)("random %s programs in %i-bit code", (mix, bitness, count) => {
  const jobs = (purpose: string, share: number, turns: number, inputCount: number) =>
    Array.from({ length: scaled(count * share) }, (_, index) =>
      makeJob(`${purpose} ${mix} ${bitness} ${index}`, bitness, mix, turns, inputCount),
    );

  test.skipIf(!hasHostCpu())("end as on the host's CPU", ({ skip }) => {
    if (!hostCpu().bitnesses.includes(bitness)) skip("The kernel runs only 64-bit code.");
    const batch = jobs("host", 1, 4, 6);
    const verdicts = hostCpu().run(batch);
    for (const tier of ["interpreter", "translator", "regions"] as const) {
      const cpu = new EmulatedCpu(tier);
      for (const [jobIndex, job] of batch.entries()) {
        for (const [index, ours] of cpu.run(job).entries()) {
          const host = verdicts[jobIndex][index].clone();
          for (const outcome of [host, ours]) {
            normalize(outcome);
            // Most x87 instructions leave some condition codes undefined.
            outcome.fxsave[FXSAVE.status + 1] &= mix === "x87" ? ~0x47 : 0xff;
          }
          ignoreFlags(host, ours, ARITHMETIC_FLAGS & ~job.program.definedFlagsAt.get(Number(host.rip))!);
          expectSame(job, index, tier, host, ours);
        }
      }
      expect(cpu.machine.engine.statistics().translations > 0).toBe(tier !== "interpreter");
    }
    const vectors = verdicts.flat().map(({ vector }) => vector);
    expect(vectors.filter((vector) => vector === 3).length).toBeGreaterThan(vectors.length / 3);
    expect(new Set(vectors).size).toBeGreaterThan(1);
  });

  test("pass through the same states on every tier, undefined flags included, at exactly the counts asked for", () => {
    const cpus = (["interpreter", "translator", "regions"] as const).map((tier) => new EmulatedCpu(tier, true));
    for (const job of jobs("tiers", 0.3, 150, 2)) {
      for (const [index, input] of job.inputs.entries()) {
        const [expected, ...others] = cpus.map((cpu) => {
          const { processor } = cpu.machine;
          const random = new Random(job.name);
          if (index === 0) cpu.loadCode(job.code);
          cpu.load(input);
          const stops = [];
          for (let exit = "limit"; exit === "limit";) {
            const [before, limit] = [processor.instructionCount, random.between(1, random.pick([20, 4000, 12_000]))];
            exit = processor.run(limit);
            const ran = processor.instructionCount - before;
            if (exit === "limit") expect(ran).toBe(limit);
            stops.push({ exit, ran, ...processor.getState().registers });
          }
          return { tier: cpu.tier, stops, outcome: cpu.save() };
        });
        for (const { tier, stops, outcome } of others) {
          expectSame(job, index, tier, expected.outcome, outcome);
          expect(stops, `${job.name}, ${tier}`).toEqual(expected.stops);
        }
      }
    }
    expect(cpus.map(({ machine }) => machine.engine.statistics().translations > 0)).toEqual([false, true, true]);
  });
});
