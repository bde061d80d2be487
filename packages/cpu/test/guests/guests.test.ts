import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { runProcess } from "../../../../test/support/process.js";
import { hasQemu, qemu } from "../../../../test/support/qemu.js";
import { hasTools } from "../../../../test/support/requirements.js";
import { assemble, readReport, TestBoard } from "./test-board.js";

const sources = readdirSync(new URL(".", import.meta.url)).filter((name) => name.endsWith(".asm"));

describe.skipIf(!hasTools({ nasm: "nasm" })).each(sources)("%s", (source) => {
  const needsBoard = source === "devices.asm";

  test("passes on every tier, and ends in the same state after as many instructions", () => {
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

  test("passes when the host is not deterministic", () => {
    const board = new TestBoard(assemble(source), "regions", false);
    board.run();
    expect(readReport(source, Buffer.from(board.output))).toEqual(["done"]);
  });

  test.skipIf(needsBoard || !hasQemu())("passes on QEMU", async () => {
    const { stdoutBytes } = await runProcess("timeout", [
      ...["60", qemu, "-accel", "tcg", "-cpu", "Nehalem", "-m", "16", "-nodefaults", "-display", "none", "-no-reboot"],
      ...["-debugcon", "stdio", "-device", "isa-debug-exit,iobase=0xf4", "-bios", assemble(source, "-DQEMU")],
    ]);
    expect(readReport(source, stdoutBytes)).toEqual(["done"]);
  });
});
