import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { GuestError } from "../errors.js";
import { appendToInitrd } from "../initrd.js";
import { ownFiles } from "../linux/own-files.js";
import { debianRelease, type LinuxGuestName, type Recipe, recipes } from "../linux/recipes.js";
import { buildOnce, defaultCacheDirectory, fingerprint, writeAtomically } from "./cache.js";
import type { LinuxGuestProgress } from "./progress.js";

export interface LinuxGuestOptions {
  /** The default is `linux64`. */
  name?: LinuxGuestName;
  /** Kernel modules to include besides the usual ones. Each different list is a guest of its own in the cache. */
  extraModules?: readonly string[];
  /** The default is `guests` under `VM_CACHE_DIRECTORY`, or else `vm/guests` under the user's cache folder. */
  cacheDirectory?: string;
  /** A Debian mirror's address. The default is `VM_DEBIAN_MIRROR`, or else the mirrors that the host's apt uses. */
  mirror?: string;
  /** Not called when the guest is in the cache. */
  onProgress?: (progress: LinuxGuestProgress) => void;
}

/** The paths of a guest's files. Boot them with `console=ttyS0`. */
export interface LinuxGuest {
  kernel: string;
  initrd: string;
}

function recipeFor(name: LinuxGuestName, extraModules: readonly string[]): Recipe {
  if (!Object.hasOwn(recipes, name)) {
    const names = Object.keys(recipes).join(" or ");
    throw new GuestError("GUEST_BAD_ARGUMENT", `There is no Linux guest named "${name}". Use ${names}.`);
  }
  return { ...recipes[name], modules: [...new Set([...recipes[name].modules, ...extraModules])].sort() };
}

async function prepareIn(directory: string, recipe: Recipe, options: LinuxGuestOptions): Promise<LinuxGuest> {
  const { mirror = process.env.VM_DEBIAN_MIRROR, onProgress = (): void => {} } = options;
  await buildOnce(
    directory,
    ["vmlinuz", "debian.cpio"],
    async (scratch) => {
      const { fetchDebian } = await import("./fetch-debian.js");
      const { kernel, archive } = await fetchDebian(recipe, scratch, mirror, onProgress);
      return { vmlinuz: kernel, "debian.cpio": archive };
    },
    () => onProgress({ step: "Waiting for another process that is fetching Debian's Linux" }),
  );

  // Debian's files are cached apart from ours, so that a release that changes only ours needs no download.
  const initrd = join(directory, `initrd-${fingerprint(ownFiles)}`);
  if (!existsSync(initrd)) {
    await writeAtomically(initrd, appendToInitrd(await readFile(join(directory, "debian.cpio")), ownFiles));
  }
  return { kernel: join(directory, "vmlinuz"), initrd };
}

/**
 * Makes a guest of Debian 12's unmodified kernel and BusyBox, or finds it in the cache. The packages are fetched
 * with apt, without root. Rejects with a `GuestError` where they cannot be had.
 */
export async function prepareLinuxGuest(options: LinuxGuestOptions = {}): Promise<LinuxGuest> {
  const { name = "linux64", extraModules = [] } = options;
  const recipe = recipeFor(name, extraModules);
  const cacheDirectory = resolve(options.cacheDirectory ?? defaultCacheDirectory());
  try {
    return await prepareIn(join(cacheDirectory, `${name}-${fingerprint([debianRelease, recipe])}`), recipe, options);
  } catch (cause) {
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const problem = `The guest cannot be stored in ${cacheDirectory} (${cause.message}).`;
    const remedy = "Set VM_CACHE_DIRECTORY to a writable folder with 300 MB free.";
    throw new GuestError("GUEST_CACHE_UNUSABLE", `${problem} ${remedy}`, { cause });
  }
}
