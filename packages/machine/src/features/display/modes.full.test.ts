import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasQemu, hasTools, qemu, startProcess, temporaryDirectory } from "../../../../../test/support/index.js";
import { bootFloppy, drive, SEABIOS, startMachine } from "./test-support.js";

const TEXT = [0x03];
const CGA = [0x04, 0x06];
const PLANAR = [0x0d, 0x0e, 0x10, 0x11, 0x12];
const PACKED = [0x13, 0x101, 0x110, 0x111, 0x112, 0x142];
const MODES = [...TEXT, ...CGA, ...PLANAR, ...PACKED];

/** In each mode: noise in video memory, then text through the BIOS, a tilde on the serial port, and a wait for a key. */
const GUEST = `
  mov si, modes
next: lodsw
  mov bp, ax
  mov bx, ax
  cmp ax, 0x100
  jb .set
  mov ax, 0x4f02
.set: int 0x10
  mov ah, 1
  mov cx, 0x2000 ; No cursor, which would blink.
  int 0x10
  cmp bp, 0x100
  jb .fill
  mov ax, 0x4f05
  xor bx, bx
  mov dx, bp
  and dx, 1
  int 0x10
.fill: lodsw
  mov es, ax
  xor di, di
  mov cx, 0x4000
  movzx ebx, bp
.noise: imul ebx, ebx, 69069
  inc ebx
  cmp byte [si], 0
  je .store
  mov dx, 0x3c4
  mov al, 2
  mov ah, bh
  out dx, ax
.store: mov eax, ebx
  shr eax, 17 ; Nor any blinking characters.
  and al, 0xdf ; Nor characters 0xB0 to 0xBF, whose ninth dot QEMU fills although a VGA does not.
  stosw
  loop .noise
  mov ax, 0x0f02
  mov dx, 0x3c4
  cmp byte [si], 0
  je .print
  out dx, ax
.print: lodsw
  mov cx, 26
.letter: mov ax, 0x0e40
  add al, cl
  mov bx, cx
  and bx, 15
  int 0x10
  loop .letter
  mov dx, 0x3f8
  mov al, '~'
  out dx, al
  xor ax, ax
  int 0x16
  jmp next
modes: ${MODES.map((mode) => `dw ${mode}, ${mode <= 6 ? 0xb800 : 0xa000}, ${Number(PLANAR.includes(mode))}`).join("\n")}`;

async function qemuScreens(floppy) {
  const cwd = temporaryDirectory();
  const options = "-m 32 -nic none -display none -serial mon:stdio -drive".split(" ");
  const judge = startProcess(qemu, [...options, `if=floppy,format=raw,readonly=on,file=${floppy}`], { cwd });
  judge.write("\x01c");
  for (const mode of MODES) {
    await judge.waitFor("~");
    judge.write(`screendump ${mode}\nsendkey a\n`);
  }
  judge.write("quit\n");
  await judge.exited;
  return MODES.map((mode) => readFileSync(join(cwd, String(mode))));
}

test.skipIf(!hasQemu() || !hasTools({ ...SEABIOS, nasm: "nasm" }))("the BIOS's modes look as on QEMU", async () => {
  const floppy = bootFloppy(GUEST);
  const screens = await qemuScreens(floppy);
  const guest = await startMachine({ ...drive("floppy", floppy), clock: "host" }, 10);
  for (const [index, mode] of MODES.entries()) {
    await guest.until(() => guest.output.length > index);
    const { width, height, bytes } = guest.machine.monitors[0].screenshot();
    const header = `P6\n${width} ${height}\n255\n`;
    const name = `mode 0x${mode.toString(16)}`;
    expect.soft(screens[index].toString("latin1", 0, header.length), name).toBe(header);
    const rgb = screens[index].subarray(header.length);
    // QEMU widens five bits of colour with zeros.
    let [wrong, lit] = [0, 0];
    for (let pixel = 0; pixel < width * height; pixel++) {
      for (let i = 0; i < 3; i++) if (Math.abs(rgb[3 * pixel + i] - bytes[4 * pixel + 2 - i]) > 7) wrong++;
      lit |= rgb[3 * pixel];
    }
    expect.soft([wrong, lit > 0], name).toEqual([0, true]);
    guest.machine.keyboard.type("a");
  }
});
