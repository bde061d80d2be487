import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { InitrdEntry } from "../../packages/guests/src/index.js";

/** Follows symbolic links, and leaves out those that lead nowhere. */
function filesUnder(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .map((name) => join(path, name))
    .filter((child) => statSync(child, { throwIfNoEntry: false }))
    .flatMap(filesUnder);
}

function entryFor(path: string): { path: string; contents: Buffer; mode: number } {
  return { path, contents: readFileSync(path), mode: statSync(path).mode };
}

/**
 * The host's files and folders at these absolute paths, with every shared library that they load, for an initrd.
 * In the guest, call the programs by their full paths: BusyBox's shell prefers its own applets.
 */
export function hostPrograms(...paths: string[]): InitrdEntry[] {
  const entries = paths.flatMap(filesUnder).map(entryFor);
  const binaries = entries.filter(({ contents }) => contents.toString("latin1", 0, 4) === "\x7fELF");
  const { stdout } = spawnSync(
    "ldd",
    binaries.map(({ path }) => path),
    { encoding: "utf8" },
  );
  const libraries = new Set([...stdout.matchAll(/(\/\S+) \(0x/g)].map(([, path]) => path));
  return [...entries, ...[...libraries].map(entryFor)];
}
