import { expect, test } from "vitest";
import { loadFlatCode } from "./flat-code.js";

const [INC_EAX, JUMP_TO_NEXT, HALT] = ["40", "eb00", "f4"];

test("when no more blocks fit, the oldest make room and the recent stay", () => {
  // Some 360,000 of these fit. The long one at the end fits in the place of none of them.
  const [blocks, recent] = [400_000, 150_000];
  const short = (INC_EAX + JUMP_TO_NEXT).repeat(blocks) + HALT;
  const { runFrom, statistics } = loadFlatCode("interpreter", short + INC_EAX.repeat(30) + HALT);
  expect(runFrom(0)).toBe(blocks);
  const { decodedInstructions, invalidations } = statistics();
  expect(invalidations).toBeGreaterThan(0);

  expect(runFrom(3 * (blocks - recent))).toBe(recent);
  expect(statistics().decodedInstructions).toBe(decodedInstructions);
  expect(runFrom(short.length / 2)).toBe(30);
  expect(runFrom(0)).toBe(blocks);
});

test("once a callee has been entered a million times, its caller is built again with it inside", () => {
  const turns = 100_000;
  const inner = "b9a0860100" + "e806000000" + "e2f9"; // mov ecx, turns; again: call callee; loop again
  const outer = "51" + inner + "59" + "e2f0" + HALT; // again: push ecx; inner; pop ecx; loop again
  const { runFrom, statistics } = loadFlatCode("regions", outer + INC_EAX.repeat(40) + "c3");
  const callsIn = (rounds) => {
    const before = statistics().translationCalls;
    expect(runFrom(0, rounds)).toBe(40 * turns * rounds);
    return statistics().translationCalls - before;
  };
  expect(callsIn(1)).toBeGreaterThan(0.9 * turns);
  callsIn(15);
  expect(callsIn(1)).toBeLessThan(0.1 * turns);
});
