// `BASE.keystore` holds the key of a base image and its descendants. It is also the journal of a change of that key.
import { decodeSavedText, encodeText } from "../bytes.js";
import { DiskError, hasCode, quote } from "../errors.js";
import { readBytes, type DiskFiles } from "../files.js";
import { createReplacement, removeFile, replace } from "../maintenance/replace.js";
import { besides } from "../paths.js";
import type { DiskKey } from "./key-store.js";

export interface KeyFile {
  /** Without one, the images are known to be plain. */
  readonly key?: DiskKey;
  /** What is left to do before the images match the key. The names are relative to the base. */
  readonly pending?: {
    /** The images whose complete replacements are beside them. */
    readonly replace: readonly string[];
    /** The VMDK extents that only the old images had. */
    readonly remove: readonly string[];
  };
}

const MAX_BYTES = 2 ** 20;

export const keyFileOf = (base: string): string => `${base}.keystore`;

export async function readKeyFile(files: DiskFiles, base: string): Promise<KeyFile | undefined> {
  const file = await files.open(keyFileOf(base), "read").catch((error: unknown) => {
    if (!hasCode(error, "DISK_MISSING")) throw error;
  });
  if (!file) return undefined;
  const contents = parse(await readBytes(file, 0, Math.min(file.size, MAX_BYTES)).finally(() => file.close()));
  if (contents) return contents;
  throw new DiskError("DISK_DAMAGED", `The key file ${quote(file.path)} is damaged. Put it back from a backup.`);
}

export async function writeKeyFile(files: DiskFiles, base: string, contents: KeyFile): Promise<void> {
  const file = await createReplacement(files, keyFileOf(base));
  try {
    await file.write(0, encodeText(`${JSON.stringify({ version: 1, ...contents }, undefined, 2)}\n`));
    await file.flush();
  } finally {
    await file.close();
  }
  await replace(files, keyFileOf(base));
}

/**
 * Carries out what is pending. Whoever opens the images does this, so a kill leaves them all old or all new.
 * @param isAllowed - A key file may come from anywhere, so it cannot have just any file removed.
 */
export async function finishKeyChange(
  files: DiskFiles,
  base: string,
  isAllowed: (path: string) => boolean,
): Promise<void> {
  const { key, pending } = (await readKeyFile(files, base)) ?? {};
  if (!pending) return;
  for (const name of pending.replace) {
    await replace(files, await files.realPath(besides(base, name))).catch((error: unknown) => {
      if (!hasCode(error, "DISK_MISSING")) throw error;
    });
  }
  for (const name of pending.remove) {
    const path = await files.realPath(besides(base, name));
    if (isAllowed(path)) await removeFile(files, path);
  }
  await writeKeyFile(files, base, { key });
}

function parse(bytes: Uint8Array): KeyFile | undefined {
  const areTexts = (list: unknown): boolean => Array.isArray(list) && list.every((item) => typeof item === "string");
  try {
    const { version, key, pending } = JSON.parse(decodeSavedText(bytes)) as KeyFile & { version: unknown };
    const isSound =
      version === 1 &&
      (key === undefined || areTexts([key.id, key.store])) &&
      (pending === undefined || [pending.replace, pending.remove].every(areTexts));
    return isSound ? { key: key && { id: key.id, store: key.store }, pending } : undefined;
  } catch {
    return undefined;
  }
}
