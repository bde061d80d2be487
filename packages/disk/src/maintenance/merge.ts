import { differences } from "../contents.js";
import { ImageDisk } from "../disk.js";
import { writeKeyFile } from "../encryption/key-file.js";
import { badRequest, quote } from "../errors.js";
import type { DiskFiles } from "../files.js";
import { GRAIN_BYTES } from "../formats/vmdk/header.js";
import { openAlone, openImageDisk } from "../open.js";
import { overlayPaths } from "./overlays.js";
import { relink } from "./relabel.js";
import { removeFile } from "./replace.js";
import { linkTo, openUnused, rewrite, withUnused, type ChangeOptions } from "./rewrite.js";

/**
 * Writes a differencing image into its parent, hands its `children` on to that, and removes it. The parent's other
 * children become useless. After a kill the image and its children read as before, and the call can be repeated.
 */
export async function mergeIntoParent(
  files: DiskFiles,
  path: string,
  options: ChangeOptions & { readonly children?: readonly string[] } = {},
): Promise<void> {
  const child = await withUnused(files, path, options, async (disk) => disk);
  const parent = parentOf(child);
  const inChain = {
    ...options,
    allowFolders: [...child.chain.map(({ path }) => path), ...(options.allowFolders ?? [])],
  };
  const children = await Promise.all((options.children ?? []).map((name) => files.realPath(name)));
  // Whoever is in use stops this before anything has changed.
  for (const used of [parent.path, ...children]) await (await files.open(used, "write")).close();

  // The parent is about to change, in just the places that the child hides.
  await relink(files, child.path, { ...linkTo(child.path, parent), generation: undefined }, inChain);
  const merged = await writeIntoParent(files, child.path, parent, inChain);
  for (const grandchild of children) await relink(files, grandchild, linkTo(grandchild, merged), inChain);
  for (const own of [child.path, ...child.extentPaths]) await removeFile(files, own);
}

/**
 * Makes a differencing image hold its parent's data too, and refer to its grandparent. It reads as before, so its
 * children stay good. The parent is left as it is.
 */
export function absorbParent(files: DiskFiles, path: string, options: ChangeOptions = {}): Promise<void> {
  const { signal, onProgress } = options;
  return withUnused(files, path, options, async (disk) => {
    const grandparent = parentOf(disk).parent;
    if (disk.key && !grandparent) await writeKeyFile(files, disk.path, { key: disk.key });
    await rewrite(files, disk, {
      parent: grandparent && linkTo(disk.path, grandparent),
      base: grandparent?.stored,
      // Past the end of a smaller parent the disk is zeros, whatever the grandparent holds.
      mayDiffer: async (offset, length) => offset + length > disk.parent!.size || disk.holdsData(offset, length, 2),
      signal,
      onProgress,
    });
  });
}

/**
 * Writes the latest of the overlays that checkpoints have left into the image that they froze, and removes them all.
 * No earlier state of the machine can be resumed afterwards. After a kill the latest contents are still there.
 */
export async function mergeOverlays(files: DiskFiles, path: string, options: ChangeOptions = {}): Promise<void> {
  const base = await files.realPath(path);
  const overlays = await overlayPaths(files, base);
  if (overlays.length === 0) return;
  for (const used of [base, ...overlays]) await (await files.open(used, "write")).close();
  const latest = await withUnused(files, overlays.at(-1)!, options, async (disk) => disk);
  const line = latest.chain.map((disk) => disk.path).filter((ancestor) => overlays.includes(ancestor));
  if (latest.chain[line.length]?.path !== base) {
    throw badRequest(`${quote(latest.path)} is named as an overlay of ${quote(base)}, and is not one.`);
  }
  // The branches that earlier restores took go first, so that at any time the highest number is the latest.
  for (const branch of overlays) if (!line.includes(branch)) await removeFile(files, branch);
  for (const [index, overlay] of line.entries()) {
    const onProgress = (fraction: number): void => options.onProgress?.((index + fraction) / line.length);
    await mergeIntoParent(files, overlay, { ...options, onProgress });
  }
}

function parentOf({ parent, path }: ImageDisk): ImageDisk {
  if (parent) return parent;
  throw badRequest(`${quote(path)} is not a differencing image, so it has no parent.`);
}

/** @returns The parent as it is now, closed. */
async function writeIntoParent(
  files: DiskFiles,
  path: string,
  { path: parentPath, format, size, image }: ImageDisk,
  options: ChangeOptions,
): Promise<ImageDisk> {
  const { allowFolders, key, signal, onProgress } = options;
  const own = await openAlone(files, path, { access: "write", allowFolders });
  let child = new ImageDisk(own);
  try {
    // A parent that cannot grow or be written is replaced whole.
    const isInPlace = child.size <= size && !image.readOnlyReason;
    // With no format stated, a raw parent is guarded against the header that a guest may have put in the child.
    const parent = isInPlace
      ? await openImageDisk(files, parentPath, { access: "write", allowFolders, key })
      : (await openUnused(files, [parentPath], options))[0];
    child = new ImageDisk({ ...own, parent });
    if (parent.format !== format) throw badRequest(`${quote(parentPath)} is no longer a ${format} image.`);
    const changes = { source: child.stored, signal, onProgress };
    if (isInPlace) {
      const mayDiffer = (offset: number, length: number): Promise<boolean> => child.holdsData(offset, length, 1);
      for await (const change of differences({ ...changes, base: parent.stored, mayDiffer }, GRAIN_BYTES)) {
        await parent.stored.write(...change);
      }
      await parent.flush();
    } else {
      const mayDiffer = (offset: number, length: number): Promise<boolean> => child.holdsData(offset, length, 2);
      const variant = parent.variant === "stream" ? "dynamic" : parent.variant;
      await rewrite(files, parent, { ...changes, mayDiffer, variant, size: child.size, generation: undefined });
    }
  } finally {
    await child.close();
  }
  return withUnused(files, parentPath, options, async (merged) => merged);
}
