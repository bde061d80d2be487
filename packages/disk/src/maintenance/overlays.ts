// An image that must stay as it is gets an overlay beside it: `NAME.overlay-1.qcow2`, and so on.
import type { DiskFiles } from "../files.js";
import { folderOf, nameOf } from "../paths.js";

const SUFFIX = /^\.overlay-([1-9]\d{0,8})\.qcow2$/;

/** Where an image's overlay of that number is. Number 0 is the image itself. */
export const overlayPath = (path: string, number: number): string =>
  number === 0 ? path : `${path}.overlay-${number}.qcow2`;

/** The numbers of the overlays that the image at a real path has, in rising order. */
export async function overlayNumbers(files: DiskFiles, path: string): Promise<number[]> {
  const own = nameOf(path);
  return (await files.list(folderOf(path)))
    .map((name) => (name.startsWith(own) ? Number(SUFFIX.exec(name.slice(own.length))?.[1]) : NaN))
    .filter((number) => number > 0)
    .sort((a, b) => a - b);
}

export async function overlayPaths(files: DiskFiles, path: string): Promise<string[]> {
  return (await overlayNumbers(files, path)).map((number) => overlayPath(path, number));
}
