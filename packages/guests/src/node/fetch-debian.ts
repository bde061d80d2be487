import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { GuestError } from "../errors.js";
import { appendToInitrd, type InitrdEntry } from "../initrd.js";
import { selectModules } from "../linux/kernel-modules.js";
import { keepsFile, type Recipe } from "../linux/recipes.js";
import { PrivateApt } from "./apt.js";
import { decompressXz, readDebianPackage } from "./debian-package.js";
import type { ProgressListener } from "./progress.js";

export interface DebianFiles {
  kernel: Uint8Array;
  /** The programs and modules, as an initrd. */
  archive: Uint8Array;
}

const moduleDirectory = /^lib\/modules\/[^/]+\//;

async function unpack(
  file: string,
  keep: (path: string) => boolean,
  onProgress?: (fraction: number) => void,
): Promise<InitrdEntry[]> {
  try {
    return await readDebianPackage(await readFile(file), keep, onProgress);
  } catch (cause) {
    const message = `${basename(file)} cannot be unpacked: ${(cause as Error).message}. Try again, or update.`;
    throw new GuestError("GUEST_BAD_PACKAGE", message, { cause });
  }
}

async function unpackKernel(
  file: string,
  wantedModules: string[],
  onProgress: (fraction: number) => void,
): Promise<{ kernel: Uint8Array; modules: InitrdEntry[] }> {
  let kernel: Uint8Array | undefined;
  let directory = "";
  const moduleFiles = new Map<string, Uint8Array>();
  const keep = (path: string): boolean => path.startsWith("boot/vmlinuz-") || moduleDirectory.test(path);
  for (const entry of await unpack(file, keep, onProgress)) {
    if (!("contents" in entry) || typeof entry.contents === "string") continue;
    const inDirectory = moduleDirectory.exec(entry.path);
    if (inDirectory) {
      directory = inDirectory[0];
      moduleFiles.set(entry.path.slice(directory.length), entry.contents);
    } else {
      kernel = entry.contents;
    }
  }
  if (!kernel) throw new GuestError("GUEST_BAD_PACKAGE", `${basename(file)} holds no kernel under /boot.`);
  const modules = await selectModules(moduleFiles, wantedModules, decompressXz);
  return { kernel, modules: modules.map((entry) => ({ ...entry, path: directory + entry.path })) };
}

/** Downloads a recipe's packages into `workDirectory`, and takes its files from them unchanged. */
export async function fetchDebian(
  recipe: Recipe,
  workDirectory: string,
  mirror: string | undefined,
  onProgress: ProgressListener,
): Promise<DebianFiles> {
  function begin(step: string): (fraction: number) => void {
    onProgress({ step });
    return (fraction) => onProgress({ step, fraction });
  }

  const apt = await PrivateApt.create(workDirectory, recipe.architecture, mirror);
  begin("Reading Debian's package lists");
  const kernelPackage = await apt.findKernel(recipe.kernelPackage);
  const files = await apt.download([kernelPackage, ...recipe.packages], begin("Downloading Debian's Linux"));
  const [kernelFile] = files.filter((file) => basename(file).startsWith("linux-image-"));

  const { kernel, modules } = await unpackKernel(kernelFile, recipe.modules, begin("Unpacking"));
  const programs: InitrdEntry[] = [];
  for (const file of files.filter((each) => each !== kernelFile)) {
    programs.push(...(await unpack(file, (path) => keepsFile(recipe, path))));
  }
  return { kernel, archive: appendToInitrd(new Uint8Array(), [...programs, ...modules]) };
}
