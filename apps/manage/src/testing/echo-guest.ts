import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect } from "vitest";

/** Prints ">" on the serial port, and then each key that the BIOS reports. */
const BOOT_SECTOR = [
  ...[0xb0, 0x3e], //       mov al, ">"
  ...[0xba, 0xf8, 0x03], // again: mov dx, 0x3f8
  ...[0xee], //             out dx, al
  ...[0x30, 0xe4], //       xor ah, ah
  ...[0xcd, 0x16], //       int 0x16
  ...[0xeb, 0xf6], //       jmp again
];

/** Registers a machine that boots in a moment, with `NAME.vdi` as its disk. */
export async function addEchoMachine({ ok, path }, name) {
  const disk = Buffer.alloc(2 ** 20);
  disk.set(BOOT_SECTOR);
  disk.writeUInt16LE(0xaa55, 510);
  writeFileSync(path(`${name}.img`), disk);
  const log = path(`${name}.log`);
  await ok("convertfromraw", `${name}.img`, `${name}.vdi`);
  await ok("createvm", "--name", name, "--default", "--register");
  await ok("modifyvm", name, "--memory", "16", "--uart1", "0x3f8", "4", "--uartmode1", "file", log);
  await ok("storageattach", name, "--storagectl", "IDE", "--port", "0", "--type", "hdd", "--medium", `${name}.vdi`);
  const printed = (file) => (existsSync(file) ? readFileSync(file, "latin1") : "");
  return {
    prints: (text, file = log) => expect.poll(() => printed(file), { timeout: 200_000, interval: 200 }).toContain(text),
  };
}
