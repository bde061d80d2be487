import { expect, test } from "vitest";
import { loadFlatCode } from "./flat-code.js";

const [INC_EAX, JUMP_TO_NEXT, HALT] = ["40", "eb00", "f4"];
const COUNT_TURNS = INC_EAX + "e2fd" + HALT; // again: inc eax; loop again; hlt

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

test("code is translated for running often, and not for having run now and then for a long time", () => {
  const tuning = { hotThreshold: 100, halfLife: 20_000 };
  const { runFrom, statistics } = loadFlatCode("regions", COUNT_TURNS + COUNT_TURNS, { tuning });
  const [often, seldom] = [0, COUNT_TURNS.length / 2];
  runFrom(often, 1000);
  const { translations } = statistics();
  expect(translations).toBeGreaterThan(0);

  for (let round = 0; round < 100; round++) {
    expect(runFrom(often, tuning.halfLife / 2)).toBe(tuning.halfLife / 2);
    expect(runFrom(seldom, 10)).toBe(10);
  }
  expect(statistics().translations).toBe(translations);
  expect(runFrom(seldom, 1000)).toBe(1000);
  expect(statistics().translations).toBeGreaterThan(translations);
});

test("a dropped translation counts against the limit until its whole module is gone", () => {
  const page = (code) => code.padEnd(2 * 0x1000, "0");
  const tuning = { hotThreshold: 100 };
  const { runFrom, patch, statistics } = loadFlatCode("regions", page(COUNT_TURNS) + page(COUNT_TURNS), { tuning });
  // The first loop gets hot, and waits for the second.
  runFrom(0, 110);
  runFrom(0x1000, 1000);
  const { compiledInstructions, translations, modules } = statistics();
  expect({ translations, modules }).toEqual({ translations: 2, modules: 1 });
  expect(compiledInstructions).toBeGreaterThan(0);

  patch(0, HALT);
  expect(statistics().compiledInstructions).toBe(compiledInstructions);
  patch(0x1000, HALT);
  expect(statistics().compiledInstructions).toBe(0);
});
