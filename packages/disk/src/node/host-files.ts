import { randomBytes, randomFillSync } from "node:crypto";
import { constants } from "node:fs";
import { chmod, link, lstat, open, readdir, realpath, rename, rm, stat, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve, sep } from "node:path";
import { SECTOR_SIZE } from "../bytes.js";
import { DiskError, quote } from "../errors.js";
import type { DiskFiles, ImageFile, NewImageFile } from "../files.js";
import { nodeCiphers } from "./ciphers.js";
import { hostError } from "./host-error.js";
import { HostFile } from "./host-file.js";
import { locked, lockFile, lockingFlags } from "./lock.js";

const MAX_DRIVE_BYTES = 2 ** 50;

/** The host's file system, and its drives. */
export const hostFiles: DiskFiles = {
  open: openFile,
  create,
  createTemporary,
  realPath: async (path) => (await followLinks(path)).replaceAll(sep, "/"),
  list: (folder) => readdir(folder).catch(() => []),
  fillRandom: (bytes) => void randomFillSync(bytes),
  rename: replaceFile,
  remove: (path) => rm(path, { force: true }).catch((error) => Promise.reject(hostError(error, path, "write"))),
  ciphers: nodeCiphers,
};

async function openFile(path: string, access: "read" | "write"): Promise<ImageFile> {
  try {
    // Opening a pipe would wait for ever.
    const status = await stat(path);
    if (!status.isFile() && !status.isBlockDevice()) {
      throw new DiskError("DISK_UNSUPPORTED", `${quote(path)} is neither a file nor a drive. Name an image file.`);
    }
    const handle = await open(
      path,
      (access === "write" ? constants.O_RDWR : constants.O_RDONLY) | lockingFlags(access),
    );
    try {
      const driveSize = status.isBlockDevice() ? await measureDrive(handle) : undefined;
      const unlock = await lockFile(handle, path, access);
      return new HostFile(path, driveSize ?? (await handle.stat()).size, handle, unlock);
    } catch (error) {
      await handle.close();
      throw error;
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "EAGAIN" ? locked(path) : hostError(error, path, access);
  }
}

/** A drive has no size in its status, and Node.js has no ioctl. So this looks for the last sector that can be read. */
export async function measureDrive(handle: FileHandle): Promise<number> {
  const sector = new Uint8Array(SECTOR_SIZE);
  let size = 0;
  for (let step = MAX_DRIVE_BYTES; step >= SECTOR_SIZE; step /= 2) {
    const { bytesRead } = await handle.read(sector, 0, SECTOR_SIZE, size + step - SECTOR_SIZE);
    if (bytesRead === SECTOR_SIZE) size += step;
  }
  return size;
}

/** The new file gets the permissions of the old one. */
async function replaceFile(from: string, to: string): Promise<void> {
  try {
    const old = await stat(to).catch(() => undefined);
    if (old && !old.isFile()) throw new DiskError("DISK_UNSUPPORTED", `${quote(to)} is no file that can be replaced.`);
    if (old) await chmod(from, old.mode & 0o777);
    await rename(from, to);
    await syncFolder(dirname(to));
  } catch (error) {
    throw hostError(error, to, "write");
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
