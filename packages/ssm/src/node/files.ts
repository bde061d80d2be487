import { open } from "node:fs/promises";
import type { ByteSource } from "../io/source.js";
import type { SavedStateManager } from "../manager.js";
import type { SaveOptions } from "../write/save.js";
import { replaceFile } from "./replace-file.js";
import { nativeCrc32 } from "./streams.js";

/** Opens a file, or a pipe, as a source. Whatever reads the source closes it. */
export async function openFile(path: string): Promise<ByteSource> {
  const file = await open(path, "r");
  const status = await file.stat();
  if (!status.isFile()) return Object.assign(file.createReadStream(), { crc32: nativeCrc32 });

  async function read(offset: number, length: number): Promise<Uint8Array> {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafeSlow(length), 0, length, offset);
    return buffer.subarray(0, bytesRead);
  }

  return { size: status.size, crc32: nativeCrc32, read, close: () => file.close() };
}

/** Saves through {@link replaceFile}: `path` holds either its previous contents or the whole new state. */
export function saveToFile(
  manager: Pick<SavedStateManager, "save">,
  path: string,
  options?: SaveOptions,
): Promise<void> {
  // Unlike write, writeFile goes on after a short write. On a handle it continues from the present position.
  return replaceFile(path, (file) =>
    manager.save({ crc32: nativeCrc32, write: (chunk) => file.writeFile(chunk) }, options),
  );
}
