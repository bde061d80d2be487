// Boots Linux on v86, with the serial console on standard output: run-v86.mjs KERNEL INITRD COMMAND_LINE MEMORY_MIB
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { V86 } from "v86";

const [kernel, initrd, cmdline, memoryMiB] = process.argv.slice(2);
const emulator = new V86({
  wasm_path: join(dirname(createRequire(import.meta.url).resolve("v86")), "v86.wasm"),
  bios: { url: "/usr/share/seabios/bios.bin" },
  vga_bios: { url: "/usr/share/seabios/vgabios-isavga.bin" },
  bzimage: { url: kernel },
  initrd: { url: initrd },
  cmdline,
  memory_size: Number(memoryMiB) * 1024 * 1024,
  autostart: true,
});
emulator.add_listener("serial0-output-byte", (byte) => process.stdout.write(Uint8Array.of(byte)));
