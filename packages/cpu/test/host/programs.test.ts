import { describe, expect, test } from "vitest";
import { Random, scaled } from "../random.js";
import { EmulatedCpu } from "./emulated-cpu.js";
import { hasHostCpu, hostCpu } from "./host-cpu.js";
import { expectProgramsAgree, expectSame, makeJob } from "./program-jobs.js";

describe.each([
  ["integer", 64, 100],
  ["integer", 32, 40],
  ["sse", 64, 40],
  ["x87", 64, 50],
] as const)("random %s programs in %i-bit code", (mix, bitness, count) => {
  const jobs = (purpose: string, share: number, turns: number, inputCount: number) =>
    Array.from({ length: scaled(count * share) }, (_, index) =>
      makeJob(`${purpose} ${mix} ${bitness} ${index}`, bitness, mix, turns, inputCount),
    );

  test.skipIf(!hasHostCpu())("end as on the host's CPU", ({ skip }) => {
    if (!hostCpu().bitnesses.includes(bitness)) skip("The kernel runs only 64-bit code.");
    const batch = jobs("host", 1, 4, 6);
    expectProgramsAgree(batch, hostCpu().run(batch));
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
