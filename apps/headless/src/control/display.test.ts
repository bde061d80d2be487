import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { assembleKernel } from "../../../../packages/machine/src/test-support.js";
import { hasTools, runApp, startApp, temporaryDirectory } from "../../../../test/support/index.js";

const PRINT_SCANCODES = `
  outb 0x21, 0xfd
  handle 9, key
  print '>'
  sti
  jmp forever
key: inb 0x60
  call hex
  outb 0x20, 0x20
  iret`;

test.skipIf(!hasTools({ nasm: "nasm" }))("vm-manage types and takes screenshots", async () => {
  const cwd = temporaryDirectory();
  const socket = join(cwd, "control");
  const kernel = assembleKernel(PRINT_SCANCODES);
  const vm = await startApp("vm-headless", ["--kernel", kernel, "--monitors", "2", "--control", socket]);
  await vm.waitFor(">");
  const control = async (...words) => (await runApp("vm-manage", ["controlvm", socket, ...words], { cwd })).stderr;

  expect(await control("keyboardputscancode", "E0", "48")).toBe("");
  expect(await control("keyboardputstring", "a", "-l")).toBe("");
  await vm.waitFor("a6 ");
  expect(vm.stdout.replaceAll("000000", "")).toBe(">e0 48 1e 9e 39 b9 0c 8c 26 a6 ");
  expect(await control("screenshotpng", "second.png", "1")).toBe("");
  const png = readFileSync(join(cwd, "second.png"));
  expect([png.toString("latin1", 1, 4), png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual(["PNG", 640, 480]);

  expect(await control("keyboardputscancode", "1ff")).toContain("two hexadecimal digits");
  expect(await control("keyboardputstring", "€")).toContain('no key for "€"');
  expect(await control("screenshotpng", "third.png", "2")).toContain("no monitor 2");
  expect(await control("screenshotpng", "absent/first.png")).toContain("its folder does not exist");
  await vm.stop();
});
