import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { build } from "esbuild";
import { temporaryDirectory } from "../../../../test/support/index.js";
import type { Machine, MediumFormat, MutableMachine, VirtualBox } from "../index.js";
import { openVirtualBox } from "./index.js";
import { withDisk } from "./media/images.js";

export const MIB = 2 ** 20;
export const SLOT = { controller: "SATA", port: 0, device: 0 };

/** An empty settings folder, with the machines' folder beside it. */
export async function workshop() {
  const folder = temporaryDirectory();
  const vbox = openVirtualBox({ homeFolder: join(folder, "home") });
  await vbox.setSystemProperties({ defaultMachineFolder: join(folder, "machines") });
  return { vbox, folder };
}

export const addMachine = (vbox: VirtualBox, name: string) => vbox.registerMachine(vbox.createMachine({ name }));

/** With an empty disk of 4 MiB in its folder. */
export async function addMachineWithDisk(vbox: VirtualBox, name: string, format: MediumFormat = "VDI") {
  const draft = vbox.createMachine({ name });
  const disk = await vbox.createMedium({
    location: join(draft.settingsFilePath, "../disk"),
    format,
    logicalSize: 4 * MIB,
  });
  draft.addStorageController("SATA", "SATA");
  draft.attachDevice(SLOT, "HardDisk", disk);
  return vbox.registerMachine(draft);
}

export async function edit<Result>(machine: Machine, work: (machine: MutableMachine) => PromiseLike<Result> | Result) {
  const session = await machine.lockMachine("Write");
  try {
    const result = await work(session.machine);
    if (session.machine.settingsModified) await session.machine.saveSettings();
    return result;
  } finally {
    await session.unlockMachine();
  }
}

export const take = (machine: Machine, name: string) => edit(machine, (it) => it.takeSnapshot(name));
export const restore = (machine: Machine, name: string) =>
  edit(machine, (it) => it.restoreSnapshot(it.findSnapshot(name)));
export const remove = (machine: Machine, name: string) =>
  edit(machine, (it) => it.deleteSnapshot(it.findSnapshot(name)));

export function diskOf(machine: Machine, snapshot?: string) {
  const { settings } = snapshot === undefined ? machine : machine.findSnapshot(snapshot);
  return machine.getMedium(settings.storageControllers[0].attachments[0])!;
}

/** Fills the first sector of one of the disk's four MiB with a letter, as a guest would. A dot is zeros. */
export function write(machine: Machine, place: number, letter: string) {
  const sector = Buffer.alloc(512, letter === "." ? 0 : letter);
  return withDisk(diskOf(machine), (disk) => disk.write(place * MIB, sector), { access: "write" });
}

/** The four letters. */
export function read(machine: Machine, snapshot?: string) {
  return withDisk(diskOf(machine, snapshot), async (disk) => {
    const letters = Buffer.alloc(4);
    for (const place of letters.keys()) await disk.read(place * MIB, letters.subarray(place, place + 1));
    return letters.toString().replaceAll("\0", ".");
  });
}

export function filesIn(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return entries.map((entry) => relative(folder, join(entry.parentPath, entry.name))).sort();
}

/** Bundles a program that imports `@vm/…` packages. @returns Its path. */
export async function bundle(contents: string) {
  const outfile = join(temporaryDirectory(), "program.mjs");
  const stdin = { contents, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, format: "esm", platform: "node", conditions: ["@vm/source"] });
  return outfile;
}
