import { randomBytes, randomFillSync } from "node:crypto";
import { constants } from "node:fs";
import { link, lstat, open, readdir, realpath, rename, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve, sep } from "node:path";
import { DiskError, quote } from "../errors.js";
import type { DiskFiles, ImageFile, NewImageFile } from "../files.js";
import { hostError } from "./host-error.js";
import { HostFile } from "./host-file.js";
import { locked, lockFile, lockingFlags } from "./lock.js";

/** The host's file system. */
export const hostFiles: DiskFiles = {
  open: openFile,
  create,
  createTemporary,
  realPath: async (path) => (await followLinks(path)).replaceAll(sep, "/"),
  list: (folder) => readdir(folder).catch(() => []),
  fillRandom: (bytes) => void randomFillSync(bytes),
};

async function openFile(path: string, access: "read" | "write"): Promise<ImageFile> {
  try {
    // Opening a pipe would wait for ever.
    if (!(await stat(path)).isFile()) {
      throw new DiskError("DISK_UNSUPPORTED", `${quote(path)} is a folder, a device or a pipe. Name an image file.`);
    }
    const handle = await open(
      path,
      (access === "write" ? constants.O_RDWR : constants.O_RDONLY) | lockingFlags(access),
    );
    try {
      const unlock = await lockFile(handle, path, access);
      return new HostFile(path, (await handle.stat()).size, handle, unlock);
    } catch (error) {
      await handle.close();
      throw error;
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "EAGAIN" ? locked(path) : hostError(error, path, access);
  }
}

async function create(path: string): Promise<NewImageFile> {
  const fail = (error: unknown): Promise<never> => Promise.reject(hostError(error, path, "create"));
  await refuseIfTaken(path);
  const temporary = join(dirname(path), `.vm-disk-${randomBytes(6).toString("hex")}.partial`);
  const handle = await open(temporary, "wx+").catch(fail);
  const file = new HostFile(path, 0, handle, () => rm(temporary, { force: true }));
  async function publish(): Promise<void> {
    await file.flush();
    // Unlike a rename, a link never replaces a file. But not every file system has links.
    await link(temporary, path).catch(() => refuseIfTaken(path).then(() => rename(temporary, path).catch(fail)));
    await syncFolder(dirname(path));
  }
  return Object.assign(file, { publish });
}

async function createTemporary(): Promise<ImageFile> {
  const path = join(tmpdir(), `vm-disk-${randomBytes(6).toString("hex")}.overlay`);
  const handle = await open(path, "wx+", 0o600).catch((error) => Promise.reject(hostError(error, path, "create")));
  await rm(path);
  // It would not survive a crash anyway.
  return Object.assign(new HostFile(path, 0, handle, async () => undefined), { flush: async () => undefined });
}

async function refuseIfTaken(path: string): Promise<void> {
  if (await lstat(path).catch(() => undefined)) {
    throw new DiskError("DISK_EXISTS", `${quote(path)} exists already. Remove it, or choose another name.`);
  }
}

/** Follows links as far as the path exists. */
async function followLinks(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    dirname(path) === path ? resolve(path) : join(await followLinks(dirname(path)), basename(path)),
  );
}

/** Makes a new name survive a power cut, where the system can: Windows cannot open a folder. */
async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r").catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}
