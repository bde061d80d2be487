import { decodeText } from "../bytes.js";
import { GuestError } from "../errors.js";
import type { InitrdEntry } from "../initrd.js";
import { moduleInfo } from "./module-info.js";

interface KernelModule {
  name: string;
  /** From the kernel's module directory, without ".xz". */
  path: string;
  contents: Uint8Array;
  /** All that must be loaded first, in the order of loading. */
  dependencies: KernelModule[];
}

/** modprobe treats dashes and underscores alike. */
function moduleName(pathOrName: string): string {
  return pathOrName.replace(/^.*\/|\.ko(\.xz)?$/g, "").replaceAll("-", "_");
}

/**
 * Picks the wanted modules and their dependencies from a kernel's module directory (`files`, by relative path), and
 * writes the indexes that depmod would for BusyBox's modprobe. The paths of the result are relative too.
 */
export async function selectModules(
  files: ReadonlyMap<string, Uint8Array>,
  wanted: readonly string[],
  decompressXz: (bytes: Uint8Array) => Promise<Uint8Array>,
): Promise<InitrdEntry[]> {
  const available = new Map([...files].map(([path, bytes]) => [moduleName(path), { path, bytes }]));
  const builtIn = decodeText(files.get("modules.builtin") ?? new Uint8Array())
    .split("\n")
    .map(moduleName);
  const selected = new Map<string, KernelModule>();

  async function select(name: string): Promise<KernelModule> {
    const known = selected.get(name);
    if (known) return known;
    const file = available.get(name);
    if (!file) throw new GuestError("GUEST_BAD_ARGUMENT", `Debian's kernel has no module named "${name}".`);
    const contents = file.path.endsWith(".xz") ? await decompressXz(file.bytes) : file.bytes;
    const module: KernelModule = { name, path: file.path.replace(/\.xz$/, ""), contents, dependencies: [] };
    selected.set(name, module);
    for (const dependencyName of moduleInfo(contents, "depends").join().split(",").filter(Boolean)) {
      const dependency = await select(moduleName(dependencyName));
      module.dependencies = [...new Set([...module.dependencies, ...dependency.dependencies, dependency])];
    }
    return module;
  }

  for (const name of wanted.map(moduleName)) if (!builtIn.includes(name)) await select(name);

  const modules = [...selected.values()];
  const lists = [...files].filter(([path]) => path.startsWith("modules."));
  return [
    ...modules.map(({ path, contents }) => ({ path, contents })),
    ...lists.map(([path, contents]) => ({ path, contents })),
    { path: "modules.dep", contents: modules.map(dependencyLine).join("") },
    { path: "modules.alias", contents: modules.flatMap(aliasLines).join("") },
  ];
}

/** modprobe loads a line's modules from right to left. */
function dependencyLine({ path, dependencies }: KernelModule): string {
  const paths = dependencies.map((dependency) => ` ${dependency.path}`).reverse();
  return `${path}:${paths.join("")}\n`;
}

function aliasLines({ name, contents }: KernelModule): string[] {
  return moduleInfo(contents, "alias").map((alias) => `alias ${alias} ${name}\n`);
}
