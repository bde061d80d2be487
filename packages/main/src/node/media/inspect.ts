import { constants, existsSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import type { ImageFile } from "@vm/disk";
import type { MediumInfo } from "../../api/medium.js";
import { fail } from "../../errors.js";
import type { Home } from "../store/home.js";
import type { MediumRecord } from "../store/medium-record.js";
import * as images from "./images.js";

export async function inspect(home: Home, record: MediumRecord): Promise<MediumInfo> {
  const size = statSync(record.location, { throwIfNoEntry: false })?.size ?? 0;
  const info: MediumInfo = { state: "Created", lastAccessError: "", variant: "Standard", size, logicalSize: size };
  try {
    const state = lockStateOf(home, record);
    if (record.deviceType !== "HardDisk" && existsSync(record.location)) return { ...info, state };
    const { files, openDisk } = await images.diskLibrary();
    const unlocked = { ...files, open: openWithoutLock };
    const disk = await openDisk(unlocked, record.location, {
      ...images.accessTo(record),
      format: images.DISK_FORMATS[record.format],
    });
    await disk.close();
    return { ...info, state, logicalSize: disk.size, variant: images.keyWith(images.DISK_VARIANTS, disk.variant)! };
  } catch (error) {
    const lastAccessError = `Could not open the medium '${record.location}'. ${(error as Error).message}`;
    return { ...info, state: "Inaccessible", lastAccessError, logicalSize: 0 };
  }
}

/** To read a header, also of an image that a machine is writing to, and without keeping one from starting. */
async function openWithoutLock(path: string): Promise<ImageFile> {
  const { DiskError } = await images.diskLibrary();
  if (!existsSync(path)) throw new DiskError("DISK_MISSING", `'${path}' does not exist (VERR_FILE_NOT_FOUND).`);
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const status = await handle.stat();
  const refuse = (): never => fail("E_ACCESSDENIED", `'${path}' is open for inspection only.`);
  return {
    path,
    size: status.isFile() ? status.size : Number.MAX_SAFE_INTEGER,
    read: async (offset, target) => void (await handle.read(target.fill(0), 0, target.length, offset)),
    write: refuse,
    extend: refuse,
    flush: async () => undefined,
    revision: async () => String(status.mtimeMs),
    close: () => handle.close(),
  };
}

function lockStateOf(home: Home, record: MediumRecord): MediumInfo["state"] {
  const inUse = home.locks
    .claims()
    .flatMap(({ name }) => (home.holderOf(name)?.status && home.machineWithId(name)) || [])
    .flatMap((file) => file.attachmentsOf(file.element).map(({ mediumId }) => mediumId));
  if (inUse.includes(record.id) && record.type !== "Readonly") return "LockedWrite";
  return record.tree.some(({ id }) => inUse.includes(id)) ? "LockedRead" : "Created";
}

export function refuseIfInUse(home: Home, record: MediumRecord): void {
  if (lockStateOf(home, record) === "Created") return;
  fail("VBOX_E_INVALID_OBJECT_STATE", `The medium '${record.location}' is locked by a running machine.`);
}
