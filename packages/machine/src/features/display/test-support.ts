import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { encodePng } from "@vm/ssm/guest";
import { onTestFinished } from "vitest";
import { temporaryDirectory } from "../../../../../test/support/index.js";
import { testMachine } from "../../test-support.js";

export const SEABIOS = { "/usr/share/seabios/bios-256k.bin": "seabios" };
export const ISOLINUX = {
  ...SEABIOS,
  xorriso: "xorriso",
  "/usr/lib/ISOLINUX/isolinux.bin": "isolinux",
  "/usr/lib/syslinux/modules/bios/ldlinux.c32": "syslinux-common",
};

export const drive = (type, file) => ({ disks: [{ type, file }] });

/** A 1.44 MB floppy whose boot sector is this real-mode NASM source. */
export function bootFloppy(source) {
  const cwd = temporaryDirectory();
  const ending = "times 510 - ($ - $$) db 0\ndw 0xaa55\ntimes 1474560 - 512 db 0";
  writeFileSync(join(cwd, "boot.asm"), `org 0x7c00\nxor ax, ax\nmov ds, ax\nsti\n${source}\n${ending}\n`);
  execFileSync("nasm", ["-o", "floppy.img", "boot.asm"], { cwd });
  return join(cwd, "floppy.img");
}

/** A CD with isolinux, its configuration, and files by their names there. */
export function isolinuxCd(configuration, files) {
  const cwd = temporaryDirectory();
  writeFileSync(join(cwd, "isolinux.cfg"), configuration);
  const own = Object.keys(ISOLINUX).filter((path) => /linux/.test(path));
  for (const path of own) writeFileSync(join(cwd, basename(path)), readFileSync(path));
  const contents = [
    ...["isolinux.cfg", ...own.map((path) => basename(path))].map((name) => [name, name]),
    ...Object.entries(files),
  ];
  const boot = "-b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table".split(" ");
  const grafts = contents.map((pair) => pair.join("="));
  execFileSync("xorriso", ["-as", "mkisofs", "-o", "cd.iso", ...boot, "-graft-points", ...grafts], {
    cwd,
    stdio: "pipe",
  });
  return join(cwd, "cd.iso");
}

/** Reads the characters off a screenshot of 80 by 25 cells, by the font that the card holds. */
export function screenText(machine) {
  const { width, height, bytes } = machine.monitors[0].screenshot();
  if (width !== 720 || height !== 400) return "";
  const pixels = new Uint32Array(bytes.buffer);
  const vram = machine.memory.blocks.find(({ name }) => name === "vga0").bytes;
  const characters = new Map();
  for (let code = 126; code >= 32; code--) {
    let hash = 0;
    for (let y = 0; y < 16; y++) hash = (Math.imul(hash, 1031) + vram[4 * (32 * code + y) + 2]) | 0;
    characters.set(hash, String.fromCharCode(code));
  }
  function readCell(corner) {
    let hash = 0;
    for (let row = corner; row < corner + 16 * width; row += width) {
      let dots = 0;
      for (let x = 0; x < 8; x++) if (pixels[row + x] !== pixels[corner + 8]) dots |= 0x80 >> x;
      hash = (Math.imul(hash, 1031) + dots) | 0;
    }
    return characters.get(hash) ?? " ";
  }
  const readLine = (line) => Array.from({ length: 80 }, (_, column) => readCell(16 * width * line + 9 * column));
  return Array.from({ length: 25 }, (_, line) => readLine(line).join("").trimEnd()).join("\n");
}

/** Lets a test watch a machine, which ends with it. With VM_SCREENSHOTS, its last screen is kept in that folder. */
export function watchMachine(machine, pollMs = 200) {
  let end;
  const ended = machine.run().then((exit) => (end = exit));
  onTestFinished(async ({ task }) => {
    const folder = process.env.VM_SCREENSHOTS;
    if (folder) {
      const { width, height, bytes } = machine.monitors[0].screenshot();
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, `${task.name.replace(/\W+/g, "-")}.png`), encodePng(width, height, bytes));
    }
    machine.stop();
    await ended;
  });
  async function until(condition) {
    for (let result; ; await setTimeout(pollMs)) {
      if ((result = condition())) return result;
      if (end) throw new Error(`The guest ended (${end.reason}) with this screen:\n${screenText(machine)}`);
    }
  }
  return { until, untilScreen: (pattern) => until(() => pattern.exec(screenText(machine))) };
}

export async function startMachine(config, pollMs) {
  const guest = await testMachine(config);
  return Object.assign(guest, watchMachine(guest.machine, pollMs));
}
