import { createHash, randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join } from "node:path";

export function defaultCacheDirectory(): string {
  const { VM_CACHE_DIRECTORY, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (VM_CACHE_DIRECTORY) return join(VM_CACHE_DIRECTORY, "guests");
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "vm", "guests");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "vm", "guests");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "vm", "guests");
}

/** A short name for what a cached file was made from. */
export function fingerprint(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 12);
}

/** The file appears whole or not at all. */
export async function writeAtomically(path: string, contents: Uint8Array): Promise<void> {
  const temporary = `${path}.${randomUUID()}`;
  try {
    await writeFile(temporary, contents, { flush: true });
    await rename(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
}

/** A lock is renewed while its process lives, and is taken over when it has not been for this long. */
const staleLockMs = 20_000;

async function lock(directory: string, onWait: () => void): Promise<() => Promise<void>> {
  const { default: lockfile } = await import("proper-lockfile"); // Loading it hooks signals, which only a build needs.
  for (;;) {
    try {
      // Losing the lock costs a second download and nothing else: see the rename below.
      const release = await lockfile.lock(directory, { realpath: false, stale: staleLockMs, onCompromised() {} });
      return () => release().catch(() => {});
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ELOCKED") throw error;
      onWait();
      await new Promise((resolve) => setTimeout(resolve, 250));
    }
  }
}

/**
 * Makes sure that `directory` holds `names`, which `build` makes with the help of a scratch folder. The directory
 * appears whole or not at all. Of several processes, one builds and the others wait.
 */
export async function buildOnce<Name extends string>(
  directory: string,
  names: readonly Name[],
  build: (scratch: string) => Promise<Record<Name, Uint8Array>>,
  onWait: () => void,
): Promise<void> {
  const isComplete = (): boolean => names.every((name) => existsSync(join(directory, name)));
  if (isComplete()) return;

  const parent = dirname(directory);
  const scratchPrefix = `${basename(directory)}.partial-`;
  const scratch = join(parent, scratchPrefix + randomUUID());
  await mkdir(parent, { recursive: true });
  const release = await lock(directory, onWait);
  try {
    if (isComplete()) return;
    const leftovers = (await readdir(parent)).filter((name) => name.startsWith(scratchPrefix));
    for (const name of [basename(directory), ...leftovers]) await removeTree(join(parent, name));

    const result = join(scratch, "result");
    await mkdir(result, { recursive: true });
    const files = await build(scratch);
    for (const name of names) await writeFile(join(result, name), files[name], { flush: true });
    await rename(result, directory);
  } catch (error) {
    if (!isComplete()) throw error;
  } finally {
    await removeTree(scratch);
    await release();
  }
}

function removeTree(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}
