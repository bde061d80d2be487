import { constants, mkdirSync, rmSync, statSync } from "node:fs";
import { copyFile, link, open } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import type { Disk, DiskCipher } from "@vm/disk";
import type { EncryptionChange } from "../../api/medium.js";
import { fail } from "../../errors.js";
import type { Task } from "../progress.js";
import type { Home } from "../store/home.js";
import type { MediumRecord } from "../store/medium-record.js";
import { canonicalPath } from "../store/paths.js";
import type { Registry } from "../store/registry.js";
import { reread } from "./differencing.js";
import * as images from "./images.js";
import { refuseIfInUse } from "./inspect.js";
import { keyProperties } from "./registration.js";

const COPY_CHUNK_BYTES = 2 ** 20;

export function refuseIfParent({ location, children }: MediumRecord, verb: string): void {
  if (children.length === 0) return;
  fail("VBOX_E_OBJECT_IN_USE", `Cannot ${verb} medium '${location}' because it has ${children.length} child media`);
}

/** Every record of a medium: a removable one has one in each file that uses it. */
export function recordsOf(registry: Registry, record: MediumRecord): MediumRecord[] {
  if (record.deviceType === "HardDisk") return [reread(registry, record)];
  return [...registry.mediumRecords()].filter(({ id }) => id === record.id);
}

/** The files are linked or copied first, so that the old place stays good until the registry names the new one. */
export async function moveImage(home: Home, record: MediumRecord, destination: string): Promise<void> {
  refuseIfInUse(home, record);
  const from = record.location;
  const isFolder = /[/\\]$/.test(destination) || statSync(destination, { throwIfNoEntry: false })?.isDirectory();
  const named = isFolder ? join(destination, basename(from)) : destination;
  const to = canonicalPath(extname(named) ? named : named + extname(from));
  if (to === from) return;
  const files = record.deviceType === "HardDisk" ? await images.filesOf(record) : [from];
  // A key file is named after its image, and extents keep the names that their descriptor has for them.
  const placeOf = (path: string): string =>
    path.startsWith(from) ? to + path.slice(from.length) : join(dirname(to), basename(path));
  const moving = files.filter((path) => placeOf(path) !== path);
  if (files.length === 0) fail("VBOX_E_FILE_ERROR", `Could not find file for the medium '${from}'`);
  if (record.format === "QCOW" || record.format === "RAW") refuseIfParent(record, "move");
  await home.withScratch(async (scratch) => {
    mkdirSync(dirname(to), { recursive: true });
    for (const path of moving) {
      await link(path, placeOf(path)).catch(() => copyDurably(path, placeOf(path)));
      scratch.add(placeOf(path));
    }
    await scratch.commit((transaction) => {
      for (const each of recordsOf(transaction, record)) each.location = to;
      transaction.remove(...moving);
    });
  });
}

/** It never replaces a file. */
export async function copyDurably(from: string, to: string): Promise<void> {
  mkdirSync(dirname(to), { recursive: true });
  await copyFile(from, to, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
  const copy = await open(to, "r+");
  await copy.sync().finally(() => copy.close());
}

export async function copyContents(source: MediumRecord, target: MediumRecord, task: Task): Promise<void> {
  refuseIfParent(target, "overwrite");
  const [wanted, present] = [Buffer.alloc(COPY_CHUNK_BYTES), Buffer.alloc(COPY_CHUNK_BYTES)];
  const copy = async (from: Disk, to: Disk): Promise<void> => {
    const size = Math.min(from.size, to.size);
    for (let offset = 0; offset < size; offset += COPY_CHUNK_BYTES) {
      task.signal.throwIfAborted();
      task.onProgress(offset / size);
      const [bytes, old] = [wanted.subarray(0, size - offset), present.subarray(0, size - offset)];
      await Promise.all([from.read(offset, bytes), to.read(offset, old)]);
      if (!bytes.equals(old)) await to.write(offset, bytes);
    }
  };
  await images.withDisk(source, (from) => images.withDisk(target, (to) => copy(from, to), { access: "write" }));
}

/** If a kill leaves no file, the next reset makes one. */
export async function resetImage(record: MediumRecord): Promise<void> {
  const { parent, location } = record;
  if (!parent) fail("VBOX_E_NOT_SUPPORTED", `Medium type of '${location}' is not differencing`);
  refuseIfParent(record, "reset");
  await images.withDisk(parent, () => undefined);
  for (const path of await images.filesOf(record)) rmSync(path);
  await images.createChildImage(parent, record);
}

export async function changeEncryption(
  home: Home,
  base: MediumRecord,
  change: EncryptionChange,
  task: Task,
): Promise<void> {
  const { files, encryptDisk } = await images.diskLibrary();
  await encryptDisk(files, base.location, {
    ...images.accessTo(base),
    ...task,
    oldPassword: change.currentPassword || undefined,
    newPassword: change.newPassword || undefined,
    keyId: change.newPasswordId || undefined,
    cipher: (change.cipher || undefined) as DiskCipher | undefined,
    children: base.tree.slice(1).map(({ location }) => location),
    record: (key) =>
      home.transact((transaction) => {
        const record = reread(transaction, base);
        for (const [name, value] of Object.entries(keyProperties(key))) record.setProperty(name, value);
      }),
  });
}
