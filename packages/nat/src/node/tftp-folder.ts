import { open, realpath, stat } from "node:fs/promises";
import { join, sep } from "node:path";
import { NatError } from "../errors.js";
import type { TftpFile, TftpFiles } from "../host.js";

/**
 * The regular files in a folder and below it. Neither `..` nor a link leads out of it.
 * @throws {@link NatError} if there is no such folder.
 */
export async function openTftpFolder(folder: string): Promise<TftpFiles> {
  const status = await stat(folder).catch(() => undefined);
  if (!status?.isDirectory()) {
    throw new NatError(
      "NAT_BAD_SETTING",
      `Cannot serve ${folder} by TFTP: it ${status ? "is not a folder" : "does not exist"}.`,
    );
  }
  const root = join(await realpath(folder), sep);
  return async (name) => {
    // Windows' boot loaders write paths with backslashes.
    const path = await realpath(join(root, name.replaceAll("\\", "/"))).catch(() => undefined);
    return path?.startsWith(root) ? openRegularFile(path) : undefined;
  };
}

async function openRegularFile(path: string): Promise<TftpFile | undefined> {
  const status = await stat(path);
  if (!status.isFile()) return undefined;
  const file = await open(path);
  return {
    size: status.size,
    async read(offset: number, length: number): Promise<Uint8Array> {
      const { buffer, bytesRead } = await file.read(new Uint8Array(length), 0, length, offset);
      return buffer.subarray(0, bytesRead);
    },
    close: () => void file.close().catch(() => undefined),
  };
}
