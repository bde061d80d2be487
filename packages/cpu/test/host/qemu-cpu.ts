import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { runProcess } from "../../../../test/support/process.js";
import { qemu } from "../../../../test/support/qemu.js";
import { temporaryDirectory } from "../../../../test/support/temporary.js";
import { assemble } from "../guests/test-board.js";
import { DATA, LOCAL_SEGMENTS, WINDOW } from "./address-space.js";
import { AT, descriptor, EmulatedCpu } from "./emulated-cpu.js";
import { readRunnerOutput, runnerInput } from "./runner.js";
import type { Job } from "./snapshot.js";

const JOBS = 2 << 20;
const LARGE_PAGE = 2 << 20;

/** Runs 16-bit or 32-bit jobs that use no x87 or SSE state on QEMU, whose RAM is a file that holds both ends. */
export async function runOnQemu(jobs: Job[]) {
  const input = runnerInput(jobs, false);
  input.writeUInt32LE(jobs.length);
  const room = Math.ceil(input.length / LARGE_PAGE) * LARGE_PAGE;
  const ram = Buffer.alloc(JOBS + 2 * room);
  ram.set(new EmulatedCpu("interpreter").machine.bytes);
  ram.set(input, JOBS);
  ram.writeBigUInt64LE(descriptor(AT.tss, 0x67, 0x89), AT.gdt + 0x40);
  ram.writeBigUInt64LE(descriptor(AT.ldt, 8 * Object.keys(LOCAL_SEGMENTS).length - 1, 0x82), AT.gdt + 0x50);
  const below = (table: number) => ram.readUInt32LE(table) & ~0xfff;
  const directory = below(below(AT.pageTables));
  for (let page = 0; page < ram.length / LARGE_PAGE; page++)
    ram.writeUInt32LE(page * LARGE_PAGE + 0x83, directory + 8 * page);

  const places = { JOBS, OUTCOMES: JOBS + room, WINDOW_OFFSET: WINDOW - DATA };
  const symbols = { ...places, AT_GDT: AT.gdt, AT_CODE: AT.code, AT_DATA: AT.data, AT_PAGE_TABLES: AT.pageTables };
  const definitions = Object.entries(symbols).map(([name, value]) => `-D${name}=${value}`);
  const bios = assemble(fileURLToPath(new URL("qemu-runner.asm", import.meta.url)), ...definitions);
  const file = join(temporaryDirectory(), "ram");
  writeFileSync(file, ram);
  const { status, stderr } = await runProcess("timeout", [
    ...[
      "240",
      qemu,
      "-accel",
      "tcg",
      "-cpu",
      "Nehalem",
      "-nodefaults",
      "-display",
      "none",
      "-no-reboot",
      "-bios",
      bios,
    ],
    ...["-object", `memory-backend-file,id=ram,size=${ram.length},mem-path=${file},share=on`],
    ...["-machine", "pc,memory-backend=ram", "-m", `${ram.length >> 20}`, "-device", "isa-debug-exit,iobase=0xf4"],
  ]);
  expect([status! % 2, stderr]).toEqual([1, ""]);
  const outcomes = readRunnerOutput(jobs, readFileSync(file).subarray(places.OUTCOMES));
  jobs.forEach(({ inputs }, job) => inputs.forEach(({ fxsave }, index) => outcomes[job][index].fxsave.set(fxsave)));
  return outcomes;
}
