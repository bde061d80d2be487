import { randomBytes } from "node:crypto";
import { open, readdir, readlink, realpath, rename, rm, stat, type FileHandle } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

/** A saved state holds whatever secrets its guest had in memory. */
const OWNER_ONLY = 0o600;
/** Leaves room for the rest of a temporary name within 255 bytes, at up to three bytes a character. */
const MAX_STEM_LENGTH = 64;

/**
 * Has `write` fill a temporary file, syncs it and renames it to `path`. After a failure or a kill, the previous file
 * is whole. A new file is for its owner only, and a replaced one keeps its mode. Symbolic links are followed, and a
 * pipe or device is written in place.
 */
export async function replaceFile(path: string, write: (file: FileHandle) => Promise<void>): Promise<void> {
  const existing = await stat(path).catch(unlessMissing);
  if (existing && !existing.isFile()) return withFile(await open(path, "w"), write);

  const target = await followLinks(path);
  const directory = dirname(target);
  const prefix = `.${basename(target)
    .slice(0, MAX_STEM_LENGTH)
    .replace(/\p{Surrogate}/gu, "")}.`;
  await removeLeftovers(directory, prefix);
  const temporary = join(directory, `${prefix}${process.pid}-${randomBytes(4).toString("hex")}.partial`);
  const file = await open(temporary, "wx", OWNER_ONLY);
  try {
    await withFile(file, async () => {
      await write(file);
      // Some file systems have no modes. The file then stays as private as it can be.
      if (existing) await file.chmod(existing.mode & 0o777).catch(() => undefined);
      await file.sync();
    });
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  await syncDirectory(directory);
}

async function withFile(file: FileHandle, use: (file: FileHandle) => Promise<void>): Promise<void> {
  try {
    await use(file);
  } finally {
    await file.close();
  }
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
  return undefined;
}

/** Unlike `realpath`, this also follows a link to a file that does not exist yet. */
async function followLinks(path: string): Promise<string> {
  const directory = await realpath(dirname(path));
  const link = await readlink(path).catch(() => undefined);
  return link === undefined ? join(directory, basename(path)) : followLinks(resolve(directory, link));
}

/** A killed save leaves its temporary file, which may be gigabytes. */
async function removeLeftovers(directory: string, prefix: string): Promise<void> {
  for (const name of await readdir(directory).catch(() => [])) {
    const owner = name.startsWith(prefix) && /^(\d+)-[0-9a-f]{8}\.partial$/.exec(name.slice(prefix.length));
    if (owner && !isRunning(Number(owner[1]))) await rm(join(directory, name)).catch(() => undefined);
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** Makes the rename survive a power cut, where the system can: Windows cannot open a directory. */
async function syncDirectory(directory: string): Promise<void> {
  await open(directory, "r")
    .then((handle) => withFile(handle, () => handle.sync()))
    .catch(() => undefined);
}
