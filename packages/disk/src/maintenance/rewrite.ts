import { buildImage, type Plan } from "../build.js";
import type { ProgressOptions } from "../contents.js";
import type { ImageDisk } from "../disk.js";
import { badRequest, quote } from "../errors.js";
import type { DiskFiles } from "../files.js";
import { hasNoHeader } from "../formats/detect.js";
import type { Identity, ParentLink } from "../formats/format.js";
import { openImageDisk, type OpenOptions } from "../open.js";
import { relativeName } from "../paths.js";
import { createReplacement, removeFile, replace, replacementOf } from "./replace.js";

/** What every function that changes an image takes. */
export interface ChangeOptions extends ProgressOptions, Pick<OpenOptions, "allowFolders" | "key"> {}

export function linkTo(child: string, { path, format, image }: ImageDisk): ParentLink {
  return { names: [relativeName(child, path)], format, id: image.id, generation: image.generation };
}

/** Makes sure that nobody has the images open, and then keeps writers out of them and their parents. */
export async function openUnused(files: DiskFiles, paths: string[], options: ChangeOptions): Promise<ImageDisk[]> {
  for (const path of paths) await (await files.open(await files.realPath(path), "write")).close();
  const { allowFolders, key } = options;
  const disks: ImageDisk[] = [];
  try {
    for (const path of paths) disks.push(await openImageDisk(files, path, { allowFolders, key }));
    return disks;
  } catch (error) {
    await Promise.allSettled(disks.map((disk) => disk.close()));
    throw error;
  }
}

export async function withUnused<Result>(
  files: DiskFiles,
  path: string,
  options: ChangeOptions,
  work: (disk: ImageDisk) => Promise<Result>,
): Promise<Result> {
  const [disk] = await openUnused(files, [path], options);
  return work(disk).finally(() => disk.close());
}

/** Writes a copy of one image beside it, which is the same in all that `changes` does not name. */
export async function writeReplacement(files: DiskFiles, disk: ImageDisk, changes: Partial<Plan>): Promise<Identity> {
  const { path, format, variant, size, image } = disk;
  if (image.noCopyReason) {
    throw badRequest(`${quote(path)} cannot be rewritten, because ${image.noCopyReason}. Convert it to a new image.`);
  }
  const file = await createReplacement(files, path);
  try {
    return await buildImage(files, file, {
      ...{ path, format, variant, size, id: image.id, generation: image.generation, parent: image.parent },
      source: disk.stored,
      base: disk.parent?.stored,
      mayDiffer: (offset, length) => disk.holdsData(offset, length, 1),
      guardsFormat: hasNoHeader(format, variant),
      ...changes,
    }).finally(() => file.close());
  } catch (error) {
    await removeFile(files, replacementOf(path));
    throw error;
  }
}

/** Replaces an image with such a copy, and closes it. */
export async function rewrite(files: DiskFiles, disk: ImageDisk, changes: Partial<Plan>): Promise<void> {
  await writeReplacement(files, disk, changes);
  // The lock is kept to the end where the host allows it. Windows does not replace a file that is open.
  await replace(files, disk.path).catch(() => disk.close().then(() => replace(files, disk.path)));
  await disk.close();
  for (const extent of disk.extentPaths) await removeFile(files, extent);
}

/** Makes a disk larger. What is on it stays where it is. */
export function resizeDisk(
  files: DiskFiles,
  path: string,
  options: ChangeOptions & { readonly size: number },
): Promise<void> {
  const { size, signal, onProgress } = options;
  return withUnused(files, path, options, async (disk) => {
    if (size < disk.size) {
      throw badRequest(`${quote(disk.path)} has ${disk.size} bytes, and shrinking it to ${size} would lose data.`);
    }
    if (size !== disk.size) await rewrite(files, disk, { size, signal, onProgress });
  });
}

/** Frees the room of clusters that hold only zeros, or only what the parent holds. */
export function compactDisk(files: DiskFiles, path: string, options: ChangeOptions = {}): Promise<void> {
  const { signal, onProgress } = options;
  return withUnused(files, path, options, (disk) => rewrite(files, disk, { signal, onProgress }));
}
