import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { temporaryDirectory } from "../../../test/support/index.js";
import type { Disk } from "./index.js";

export const MIB = 2 ** 20;
export const QEMU_TOOLS = { "qemu-img": "qemu-utils", "qemu-io": "qemu-utils" };

/** A temporary folder, and commands that run in it and must succeed. */
export function workshop() {
  const cwd = temporaryDirectory();
  const run = (command, ...args) => {
    const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8" });
    if (status !== 0) throw new Error(`${command} ${args.join(" ")} exited with ${status}: ${stdout}${stderr}`);
    return stdout;
  };
  return { at: (name) => join(cwd, name), run, qemuImg: (line) => run("qemu-img", ...line.split(" ")) };
}

export const noise = (seed, length) => createHash("shake128", { outputLength: length }).update(`${seed}`).digest();
export const hashOf = (bytes) => createHash("sha1").update(bytes).digest("hex");

export async function contentsOf(disk: Disk, offset = 0, length = disk.size) {
  const bytes = Buffer.alloc(length, 0xee);
  await disk.read(offset, bytes);
  return bytes;
}

/** Writes of all sizes and alignments, to the disk and to a model of it. */
export async function scribble(disk: Disk, model: Buffer, seed: string) {
  for (let step = 0; step < 14; step++) {
    const dice = noise(`${seed}${step}`, 8);
    const length = 1 + (dice.readUInt32LE(0) % [700, 70_000, 1_300_000][step % 3]);
    const offset = step === 0 ? model.length - length : dice.readUInt32LE(4) % (model.length - length);
    const bytes = noise(step, length);
    await disk.write(offset, bytes);
    model.set(bytes, offset);
    if (step % 7 === 3) await disk.flush();
  }
}
