import { realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

/** Leaves room for `.vbox-prev` and the like within the 255 bytes of a file's name. */
const MAX_NAME_BYTES = 200;

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** How a settings file in `folder` names a path: relatively if it is inside, so that the folder can be moved. */
export function storedPath(folder: string, path: string): string {
  return isInside(folder, path) ? relative(folder, path).replaceAll(sep, "/") : path;
}

/** A file that was written on Windows may have backslashes in its relative paths. */
export function resolveStored(folder: string, stored: string, isFromWindows: boolean): string {
  return resolve(folder, isFromWindows ? stored.replaceAll("\\", "/") : stored);
}

/** Absolute, with the links to its folder followed as far as that exists. */
export function canonicalPath(path: string): string {
  const [absolute, folder] = [resolve(path), dirname(resolve(path))];
  if (folder === absolute) return absolute;
  try {
    return join(realpathSync(folder), basename(absolute));
  } catch {
    return join(canonicalPath(folder), basename(absolute));
  }
}

/** One harmless part of a path, on any system, for a name that may hold anything. */
export function fileNameFor(name: string): string {
  const characters = [...name.replace(/[\0-\x1f\x7f/\\:*?"<>|]/g, "_")].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(characters.join("")) > MAX_NAME_BYTES) characters.pop();
  return characters.join("").replace(/^[-. ]+|[. ]+$/g, (edge) => "_".repeat(edge.length)) || "_";
}

/** The folder of a machine, below the base folder. */
export function folderFor(name: string, group: string): string {
  return join(...[...group.split("/").filter(Boolean), name].map(fileNameFor));
}
