import { describe, expect, test } from "vitest";
import { hasTools } from "../../../../test/support/requirements.js";
import { isOnKvm } from "../machine.js";
import { assemble, canRun, GUESTS, readReport, TestBoard } from "./test-board.js";

describe.skipIf(!hasTools({ nasm: "nasm" })).each(GUESTS)("%s", (source) => {
  test.runIf(isOnKvm && canRun(source))("passes on KVM", () => {
    const board = new TestBoard(assemble(source), "kvm");
    board.run();
    expect(readReport(source, Buffer.from(board.output))).toEqual(["done"]);
  });

  test.skipIf(isOnKvm)("passes on every tier, and ends in the same state after as many instructions", () => {
    const image = assemble(source);
    const [interpreted, ...translated] = (["interpreter", "translator", "regions"] as const).map((tier) => {
      const board = new TestBoard(image, tier);
      const exit = board.run();
      const { processor, engine } = board.machine;
      const place = `${tier}: ${exit} at ${processor.getState().registers.rip.toString(16)}`;
      expect(readReport(source, Buffer.from(board.output)), place).toEqual(["done"]);
      expect(engine.statistics().translations > 0).toBe(tier !== "interpreter");
      return { count: processor.instructionCount, state: processor.getState() };
    });
    for (const outcome of translated) expect(outcome).toEqual(interpreted);
  });
});
