import { execFileSync } from "node:child_process";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { testMachine } from "../../test-support.js";

// Copies itself to sector 2 and reads that back, through INT 13h. It exits with 1 if all went well.
const BOOT_SECTOR = `
org 0x7c00
  xor ax, ax
  mov ds, ax
  mov es, ax
  mov ax, 0x0301
  mov bx, 0x7c00
  mov cx, 2
  mov dh, 0
  int 0x13
  mov ax, 0x0201
  mov bx, 0x8000
  int 0x13
  cmp word [0x81fe], 0xaa55
  setne al
  out 0xf4, al
times 510 - ($ - $$) db 0
dw 0xaa55`;

describe.skipIf(!hasTools({ nasm: "nasm", "/usr/share/seabios/bios-256k.bin": "seabios" }))("SeaBIOS", () => {
  test.each(["ide", "ahci", "virtio", "floppy"])("boots from and writes to a disk on %s", async (controller) => {
    const cwd = temporaryDirectory();
    const file = join(cwd, "boot");
    writeFileSync(`${file}.asm`, BOOT_SECTOR);
    execFileSync("nasm", ["boot.asm"], { cwd });
    truncateSync(file, 1440 * 1024);
    const { machine } = await testMachine({ disks: [{ file, controller }] });
    const watchdog = setInterval(() => machine.now() > 30e9 && machine.stop(), 100);
    expect(await machine.run().finally(() => clearInterval(watchdog))).toEqual({ reason: "debug-exit", status: 1 });
    expect(readFileSync(file).subarray(512, 1024)).toEqual(readFileSync(file).subarray(0, 512));
  });
});
