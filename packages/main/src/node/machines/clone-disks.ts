import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { fail } from "../../errors.js";
import { stepOf, type Task } from "../progress.js";
import { hardDisksOf } from "../media/differencing.js";
import * as images from "../media/images.js";
import { copyDurably } from "../media/maintenance.js";
import { keyProperties } from "../media/registration.js";
import type { Scratch } from "../store/home.js";
import type { MachineFile } from "../store/machine-file.js";
import { MediumRecord } from "../store/medium-record.js";
import { fileNameFor } from "../store/paths.js";
import type { MachineReference } from "./reference.js";

interface CopyOptions {
  readonly keepDiskNames?: boolean;
  readonly scratch: Scratch;
  readonly task: Task;
}

/**
 * Copies the hard disks that a clone's moments name, and has those name the copies. The oldest image that is needed of
 * each chain becomes a base, and those on it are copied as they are.
 * @returns The disks of its current state.
 */
export async function copyDisks(
  { home, file }: MachineReference,
  clone: MachineFile,
  options: CopyOptions,
): Promise<MediumRecord[]> {
  const attached = clone.moments.flatMap((moment) => hardDisksOf(home, file, moment));
  const disks = withImagesBetween(attached.filter(({ base }) => !/^(Shareable|Readonly)$/.test(base.type)));
  const copies = new Map<string, MediumRecord>();
  for (const [index, disk] of disks.entries()) {
    const task = stepOf(options.task, index, disks.length);
    task.signal.throwIfAborted();
    const parent = disk.parent && copies.get(disk.parent.id);
    const copy = parent
      ? copyChild(disk, parent, clone, options.scratch)
      : copyAsBase(disk, clone, { ...options, task });
    copies.set(disk.id, await copy);
  }
  const newIds = new Map([...copies].map(([id, copy]) => [id, copy.id]));
  for (const moment of clone.moments) clone.replaceMedia(moment, newIds);
  return hardDisksOf(home, clone, clone.element);
}

/** Each once, and after its parent. */
function withImagesBetween(disks: readonly MediumRecord[]): MediumRecord[] {
  const ids = new Set(disks.map(({ id }) => id));
  const chains = disks.flatMap((disk) => {
    const chain = [disk, ...disk.ancestors];
    return chain.slice(0, chain.findLastIndex(({ id }) => ids.has(id)) + 1).reverse();
  });
  return [...new Map(chains.map((disk) => [disk.id, disk])).values()];
}

async function copyAsBase(disk: MediumRecord, clone: MachineFile, options: CopyOptions): Promise<MediumRecord> {
  const { base } = disk;
  // The children of a raw image and of its copy are qcow2 images alike.
  const [format, stem] = [base.format, fileNameFor(clone.name)];
  const names = Array.from(
    { length: 100 },
    (_, index) => `${stem}${index ? `-disk${index + 1}` : ""}${images.extensionOf(format)}`,
  );
  const paths = [...(options.keepDiskNames ? [basename(base.location)] : []), ...names].map((name) =>
    join(clone.folder, name),
  );
  const image = { id: crypto.randomUUID(), format, location: paths.find((path) => !existsSync(path)) ?? paths[0] };
  options.scratch.add(...(await images.flattenImage(disk, image, options.task)));
  const copy = MediumRecord.addBase(clone, "HardDisk", image);
  if (base.type === "Writethrough") copy.element.set("type", base.type);
  for (const [name, value] of Object.entries(keyProperties(images.accessTo(disk).key))) copy.setProperty(name, value);
  return copy;
}

async function copyChild(
  disk: MediumRecord,
  parent: MediumRecord,
  clone: MachineFile,
  scratch: Scratch,
): Promise<MediumRecord> {
  const { files, setDiskParent, setDiskUuid } = await images.diskLibrary();
  const [id, { format }] = [crypto.randomUUID(), disk];
  const location = join(clone.snapshotFolder, `{${id}}${images.extensionOf(format)}`);
  scratch.add(location);
  await images.withDisk(disk, ({ path, filePaths }) => {
    if (filePaths.length === 1) return copyDurably(path, location);
    fail(
      "VBOX_E_NOT_SUPPORTED",
      `'${path}' is a differencing image in several files, which cannot be cloned with its snapshot.`,
    );
  });
  const copy = parent.addChild({ id, location, format });
  await setDiskParent(files, location, { ...images.accessTo(copy), parent: parent.location });
  if (format !== "QCOW") await setDiskUuid(files, location, { uuid: id });
  return copy;
}
