// A file is replaced in two steps: a complete copy is written beside it, and then takes its name.
import { DiskError, hasCode } from "../errors.js";
import type { DiskFiles, ImageFile } from "../files.js";
import { folderOf, nameOf } from "../paths.js";

/** It is always the same, so that what a kill leaves behind goes with the next attempt. */
export const replacementOf = (path: string): string => `${folderOf(path)}.${nameOf(path)}.replacement`;

export async function createReplacement(files: DiskFiles, path: string): Promise<ImageFile> {
  const replacement = replacementOf(path);
  try {
    await (await files.open(replacement, "write")).close(); // Fails if someone is still writing it.
  } catch (error) {
    if (!hasCode(error, "DISK_MISSING")) throw error;
  }
  await removeFile(files, replacement);
  const empty = await files.create(replacement);
  await empty.publish().finally(() => empty.close());
  return files.open(replacement, "write");
}

export function replace(files: DiskFiles, path: string): Promise<void> {
  return files.rename?.(replacementOf(path), path) ?? refuse();
}

export function removeFile(files: DiskFiles, path: string): Promise<void> {
  return files.remove?.(path) ?? refuse();
}

function refuse(): Promise<never> {
  return Promise.reject(new DiskError("DISK_UNSUPPORTED", "This host cannot replace or remove an image's files."));
}
