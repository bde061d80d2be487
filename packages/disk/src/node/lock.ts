// Node.js has no flock. A lock file would outlive a killed process, so these locks are names that the kernel frees.
import { randomBytes } from "node:crypto";
import { constants } from "node:fs";
import { readFile, type FileHandle } from "node:fs/promises";
import { createServer } from "node:net";
import { DiskError, quote } from "../errors.js";

export type Unlock = () => Promise<void>;

const BSD_FLAGS = { read: 0x10, write: 0x20 }; // O_SHLOCK and O_EXLOCK.

/** macOS and the BSDs lock a file as they open it, or fail with EAGAIN. */
export function lockingFlags(access: "read" | "write"): number {
  return /darwin|bsd/.test(process.platform) ? BSD_FLAGS[access] | constants.O_NONBLOCK : 0;
}

export function locked(path: string): DiskError {
  const message = `${quote(path)} is locked: another machine or program is using it. Stop that one, or use a copy.`;
  return new DiskError("DISK_LOCKED", message);
}

/** Admits one writer, or any number of readers. The lock is on the file, under whichever name it was opened. */
export async function lockFile(handle: FileHandle, path: string, access: "read" | "write"): Promise<Unlock> {
  const { dev, ino } = await handle.stat({ bigint: true });
  const prefix = `vm-disk-${dev}-${ino}-`;
  if (process.platform === "win32" && access === "write") return holdName(`\\\\.\\pipe\\${prefix}write`, path);
  if (process.platform !== "linux") return async () => undefined;

  const own = access === "write" ? "write" : `read-${randomBytes(8).toString("hex")}`;
  const unlock = await holdName(`\0${prefix}${own}`, path);
  const held = await readFile("/proc/net/unix", "latin1").catch(() => "");
  if (!held.includes(`@${prefix}${access === "write" ? "read" : "write"}`)) return unlock;
  await unlock();
  throw locked(path);
}

/** Listens on an abstract socket or a named pipe, only to own its name. */
function holdName(name: string, path: string): Promise<Unlock> {
  return new Promise((resolve, reject) => {
    const server = createServer((connection) => connection.destroy()).unref();
    server.on("error", (error: NodeJS.ErrnoException) => reject(error.code === "EADDRINUSE" ? locked(path) : error));
    server.listen({ path: name, exclusive: true }, () =>
      resolve(() => new Promise((done) => server.close(() => done()))),
    );
  });
}
