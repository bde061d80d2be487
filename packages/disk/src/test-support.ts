import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { expect } from "vitest";
import { temporaryDirectory } from "../../../test/support/index.js";
import { createOverlay, memoryFiles, openDisk, type Disk, type DiskFiles } from "./index.js";
import { nodeCiphers } from "./node/ciphers.js";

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

export const failsWith = (work, code) => expect(work).rejects.toMatchObject({ code });

/** Passwords take no time here. */
export function inMemory(contents = {}): DiskFiles {
  const pbkdf2 = (secret, parameters) => nodeCiphers.pbkdf2(secret, { ...parameters, rounds: 1 });
  return { ...memoryFiles(contents, crypto), ciphers: { ...nodeCiphers, pbkdf2 } };
}

export async function withDisk(files: DiskFiles, path: string, options, work) {
  const disk = await openDisk(files, path, options);
  return Promise.resolve(disk)
    .then(work)
    .finally(() => disk.close());
}

export const overlay = (files, parentPath, path, options = {}) =>
  withDisk(files, parentPath, {}, (parent) => createOverlay(files, path, { parent, ...options }));
export const write = (files, path, offset, bytes, options = {}) =>
  withDisk(files, path, { access: "write", ...options }, (disk) => disk.write(offset, bytes));
export const hashOfDisk = (files, path, options = {}) =>
  withDisk(files, path, options, async (disk) => hashOf(await contentsOf(disk)));

/** Runs `change` on new files again and again, each time letting one more of its steps take effect before it dies. */
export async function killAtEachStep(makeFiles: () => Promise<DiskFiles>, change, check) {
  for (let allowed = 0, isDone = false; !isDone; allowed++) {
    const files = await makeFiles();
    let left = allowed;
    const mortal = (target, names) => {
      const guarded = Object.create(target);
      for (const name of names) {
        guarded[name] = async (...args) => (left-- > 0 ? target[name](...args) : Promise.reject(new Error("Killed.")));
      }
      return guarded;
    };
    const dying = Object.assign(mortal(files, ["rename", "remove"]), {
      open: async (path, access) => mortal(await files.open(path, access), ["write", "extend"]),
      create: async (path) => mortal(await files.create(path), ["write", "extend", "publish"]),
    });
    await change(dying).catch((error) => expect(error.message).toBe("Killed."));
    isDone = left >= 0;
    await check(files, isDone);
  }
}
