import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { resumeMachine } from "../../index.js";
import { createNodeHost, stateFile } from "../../node/index.js";
import { assembleKernel, testMachine } from "../../test-support.js";
import { bootFloppy, drive, screenText, SEABIOS, startMachine, watchMachine } from "./test-support.js";

const noBios = { findBios: undefined };
/** mov al, 3; out 0xf4, al; hlt */
const rom = Uint8Array.of(0xb0, 3, 0xe6, 0xf4, 0xf4, ...new Array(11).fill(0));

test("any ROM starts at its reset vector", async () => {
  const { machine } = await testMachine({ bios: rom }, noBios);
  expect(await machine.run()).toEqual({ reason: "debug-exit", status: 7 });
});

test.each([
  [{ bios: new Uint8Array(0) }, "has 0 bytes, and a ROM has from 16 bytes to 4 MiB"],
  [{ bios: "/absent" }, 'Cannot read the BIOS "/absent": it does not exist'],
  [{ bios: rom, vgaBios: rom }, "is not an option ROM"],
  [{ bios: rom, kernel: rom }, "the bios setting would do nothing"],
  [{ bios: rom, append: "quiet" }, "The append setting is for a kernel"],
  [{ bios: rom, bootOrder: "usb" }, "up to three of disk, floppy and cdrom"],
  [{ bios: rom, monitors: 9 }, "from 1 to 8"],
  [{ bios: rom, monitors: 3, vram: 64 }, "Set vram to 32 or less"],
  [drive("cdrom"), "this host has none"],
])("refuses bad settings (%#)", async (config, message) => {
  await expect(testMachine(config, noBios)).rejects.toThrow(message);
});

describe.skipIf(!hasTools({ ...SEABIOS, nasm: "nasm" }))("a guest", () => {
  test("that is booted directly finds a text screen with a glyph of its own for each character", async () => {
    const guest = await startMachine({
      kernel: assembleKernel("mov edi, 0xb80a0\nmov ax, 0x1f21\nnext: stosw\ninc al\ncmp al, 127\njne next\nprint '.'"),
    });
    await guest.until(() => guest.output);
    const characters = Array.from({ length: 94 }, (_, index) => String.fromCharCode(33 + index));
    expect(screenText(guest.machine).replaceAll("\n", "")).toBe(characters.join(""));
  });

  test("boots through SeaBIOS in the given order, and keeps its screen and waiting keys in a state", async () => {
    const echo = "next: xor ax, ax\nint 0x16\nmov ah, 0x0e\nint 0x10\njmp next";
    const disks = [{ type: "floppy", file: bootFloppy(echo), access: "read" }, { type: "cdrom" }];
    const guest = await startMachine({ disks, bootOrder: "cdrom", clock: "host" });
    await guest.untilScreen(/SeaBIOS[^]*Booting from DVD[^]*Booting from Floppy/);
    guest.machine.keyboard.type("A line that is longer than the buffer, ");
    await guest.untilScreen(/buffer,/);

    const state = stateFile(join(temporaryDirectory(), "state"));
    guest.machine.pause();
    guest.machine.keyboard.type("resumed!");
    await guest.machine.save(state, { purpose: "suspend" });
    const resumed = await resumeMachine(state, { disks }, createNodeHost(noBios));
    const { untilScreen } = watchMachine(resumed);
    expect((await untilScreen(/.*!/))[0]).toBe("A line that is longer than the buffer, resumed!");
    resumed.reset();
    await untilScreen(/Booting from Floppy\.\.\.\s*$/);
  });
});
