import { open } from "node:fs/promises";
import { posix } from "node:path";
import { DiskError, type DiskFiles, type ImageFile } from "@vm/disk";
import { quote } from "../../appliance/errors.js";
import type { FileRange } from "./file-range.js";

const readOnly = (): never => {
  throw new DiskError("DISK_READ_ONLY", "An appliance's files are only read.");
};

async function openRange(path: string, range: FileRange): Promise<ImageFile> {
  const file = await open(range.path);
  return {
    path,
    size: range.size,
    async read(offset: number, target: Uint8Array): Promise<void> {
      const length = Math.max(0, Math.min(target.length, range.size - offset));
      const { bytesRead } = length > 0 ? await file.read(target, 0, length, range.offset + offset) : { bytesRead: 0 };
      target.fill(0, bytesRead);
    },
    write: readOnly,
    extend: readOnly,
    flush: async () => undefined,
    revision: async () => "",
    close: () => file.close(),
  };
}

/**
 * A file system whose root is a package. An image may name extents, a parent or a device, and in here none of those
 * can be a file of the host.
 */
export function packageFiles(find: (name: string) => Promise<FileRange | undefined>): DiskFiles {
  return {
    async open(path: string): Promise<ImageFile> {
      const range = await find(path.slice(1));
      if (!range) throw new DiskError("DISK_MISSING", `The appliance has no file ${quote(path.slice(1))}.`);
      return openRange(path, range);
    },
    create: readOnly,
    createTemporary: readOnly,
    realPath: async (path) => posix.resolve("/", path),
    list: async () => [],
    fillRandom: readOnly,
  };
}
