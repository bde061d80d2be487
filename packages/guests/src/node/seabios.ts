import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { GuestError } from "../errors.js";
import { debianRelease } from "../linux/recipes.js";
import { buildOnce, defaultCacheDirectory } from "./cache.js";

/** The paths of SeaBIOS and of its VGA BIOS for the Bochs card. Both are under the GNU LGPL, version 3. */
export interface SeaBios {
  bios: string;
  vgaBios: string;
}

export interface SeaBiosOptions {
  /** Where to look before the cache. By default, where Linux distributions and Homebrew install it. */
  directories?: readonly string[];
  /** The default is that of `prepareLinuxGuest`. */
  cacheDirectory?: string;
  /** A Debian mirror's address. The default is that of `prepareLinuxGuest`. */
  mirror?: string;
  /** Called with a line for people, only if it has to be fetched. */
  onProgress?: (step: string) => void;
}

const BIOS = "bios-256k.bin";
const VGA_BIOS = "vgabios-stdvga.bin";
const IN_PACKAGE = "usr/share/seabios";
const DIRECTORIES = [
  ...["seabios", "seavgabios", "qemu"].map((name) => `/usr/share/${name}`),
  ...["/usr/local", "/opt/homebrew"].map((prefix) => `${prefix}/share/qemu`),
];

const cacheOf = (options: SeaBiosOptions): string =>
  join(resolve(options.cacheDirectory ?? defaultCacheDirectory()), `seabios-${debianRelease}`);

/** Looks on the host and in the cache. */
export function findSeaBios(options: SeaBiosOptions = {}): SeaBios | undefined {
  const directories = [...(options.directories ?? DIRECTORIES), cacheOf(options)];
  const [bios, vgaBios] = [BIOS, VGA_BIOS].map((name) => directories.map((path) => join(path, name)).find(existsSync));
  return bios && vgaBios ? { bios, vgaBios } : undefined;
}

/** Finds SeaBIOS, or fetches Debian's into the cache with apt, without root. Rejects with a `GuestError`. */
export async function prepareSeaBios(options: SeaBiosOptions = {}): Promise<SeaBios> {
  const found = findSeaBios(options);
  if (found) return found;
  const { mirror = process.env.VM_DEBIAN_MIRROR, onProgress } = options;
  const cache = cacheOf(options);
  try {
    onProgress?.("Fetching Debian's SeaBIOS");
    await buildOnce(
      cache,
      [BIOS, VGA_BIOS],
      (scratch) => fetchSeaBios(scratch, mirror),
      () => {},
    );
  } catch (cause) {
    const remedy = "Or install SeaBIOS or QEMU, or name a BIOS and a VGA BIOS.";
    if (cause instanceof GuestError) {
      throw new GuestError(cause.code, `SeaBIOS is not on this host. ${cause.message} ${remedy}`, { cause });
    }
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const problem = `SeaBIOS cannot be stored in ${cache} (${cause.message}).`;
    throw new GuestError("GUEST_CACHE_UNUSABLE", `${problem} Set VM_CACHE_DIRECTORY. ${remedy}`, { cause });
  }
  return { bios: join(cache, BIOS), vgaBios: join(cache, VGA_BIOS) };
}

async function fetchSeaBios(scratch: string, mirror: string | undefined): Promise<Record<string, Uint8Array>> {
  const [{ PrivateApt }, { readDebianPackage }] = await Promise.all([
    import("./apt.js"),
    import("./debian-package.js"),
  ]);
  const apt = await PrivateApt.create(scratch, "amd64", mirror);
  await apt.findKernel("linux-image-amd64"); // Fetches the package lists, and fails unless they are Debian's.
  const [file] = await apt.download(["seabios"], () => {});
  const entries = await readDebianPackage(await readFile(file), (path) => path.startsWith(IN_PACKAGE));
  const contentsOf = (name: string): Uint8Array => {
    const entry = entries.find(({ path }) => path === `${IN_PACKAGE}/${name}`);
    if (entry && "contents" in entry && typeof entry.contents !== "string") return entry.contents;
    throw new GuestError("GUEST_BAD_PACKAGE", `Debian's package holds no ${name}.`);
  };
  return { [BIOS]: contentsOf(BIOS), [VGA_BIOS]: contentsOf(VGA_BIOS) };
}
