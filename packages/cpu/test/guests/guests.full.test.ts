import { describe, expect, test } from "vitest";
import { runProcess } from "../../../../test/support/process.js";
import { hasQemu, qemu } from "../../../../test/support/qemu.js";
import { hasTools } from "../../../../test/support/requirements.js";
import { assemble, GUESTS, readReport, TestBoard } from "./test-board.js";

describe.skipIf(!hasTools({ nasm: "nasm" })).each(GUESTS)("%s", (source) => {
  const needsBoard = source === "devices.asm";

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
