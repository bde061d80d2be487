import { buildImage, checkPlan, type Plan } from "./build.js";
import type { ProgressOptions } from "./contents.js";
import { ImageDisk, imageDiskOf, type Disk } from "./disk.js";
import { keyFileOf, readKeyFile, writeKeyFile } from "./encryption/key-file.js";
import type { DiskKey } from "./encryption/key-store.js";
import { checkChoice, DiskError, quote } from "./errors.js";
import { randomBytesOf, type DiskFiles } from "./files.js";
import { sampleContents } from "./fingerprint.js";
import type { DiskFormat, DiskVariant } from "./formats/format.js";
import { DRIVERS, formatOfName } from "./formats/index.js";
import { linkTo } from "./maintenance/rewrite.js";
import { chooseId } from "./uuid.js";

export interface ImageKind {
  /** By default the extension of the file's name decides, and any unknown one means raw. */
  readonly format?: DiskFormat;
  /** By default `dynamic`, where the format has it. */
  readonly variant?: DiskVariant;
  /** By default a random one. Raw and qcow2 images have no place for it. */
  readonly uuid?: string;
}

export interface ConvertOptions extends ImageKind, ProgressOptions {
  /** Gives the copy of an encrypted disk the same key, and needs no password. By default the copy is plain. */
  readonly keepEncryption?: boolean;
}

/** All that a conversion needs of its source. */
export type DiskSource = Pick<Disk, "size" | "read">;

/** Makes an empty image of `size` bytes. */
export function createDisk(
  files: DiskFiles,
  path: string,
  { format, variant, uuid, size }: ImageKind & { readonly size: number },
): Promise<void> {
  return create(files, path, { format, variant, uuid, size });
}

/**
 * Makes an image that reads as `parent` and takes the writes in its place. A qcow2 overlay fits any parent; a VDI, VHD
 * or VMDK one needs a parent of its own format. With `frozen`, a qcow2 overlay notices a change of its parent.
 */
export async function createOverlay(
  files: DiskFiles,
  path: string,
  options: { readonly parent: Disk; readonly format?: DiskFormat; readonly frozen?: boolean; readonly uuid?: string },
): Promise<void> {
  const parent = imageDiskOf(options.parent);
  const format = options.format ?? (formatOfName(path) === "raw" ? "qcow2" : formatOfName(path));
  checkChoice("format of an overlay", format, ["qcow2", "vdi", "vmdk", "vhd"]);
  checkChoice(`format of a ${format} overlay's parent`, parent.format, DRIVERS[format].parentFormats);
  await parent.flush();
  const sample = options.frozen ? await sampleContents(parent.stored) : undefined;
  const link = { ...linkTo(await files.realPath(path), parent), sample };
  await create(files, path, { format, uuid: options.uuid, size: parent.size, parent: link });
}

/** Copies a disk's contents, its parents' included, into a new image. Zeros take no room. */
export async function convertDisk(
  files: DiskFiles,
  path: string,
  options: ConvertOptions & { readonly source: DiskSource },
): Promise<void> {
  const { source, format, variant, uuid, signal, onProgress } = options;
  const request = { format, variant, uuid, signal, onProgress, source, size: source.size };
  if (!(source instanceof ImageDisk)) return create(files, path, request);
  const mayDiffer: Plan["mayDiffer"] = (offset, length) => source.holdsData(offset, length);
  if (options.keepEncryption) return create(files, path, { ...request, mayDiffer, source: source.stored }, source.key);
  source.encryption?.unlocked();
  return create(files, path, { ...request, mayDiffer });
}

/** The image gets its name only when it is complete. */
async function create(
  files: DiskFiles,
  name: string,
  { format = formatOfName(name), uuid, ...rest }: ImageKind & Omit<Plan, "path" | "format">,
  key?: DiskKey,
): Promise<void> {
  const path = await files.realPath(name);
  const plan = { ...rest, path, format, id: chooseId(uuid, randomBytesOf(files)) };
  checkPlan(plan);
  const file = await files.create(path);
  try {
    await refuseStrayKey(files, path, key);
    await buildImage(files, file, plan);
    if (key) await writeKeyFile(files, path, { key });
    await file.publish();
  } finally {
    await file.close().catch(() => undefined);
  }
}

/** Its image may only have been moved, so it is not for us to remove. */
export async function refuseStrayKey(files: DiskFiles, path: string, ownKey?: DiskKey): Promise<void> {
  const { key = ownKey } = (await readKeyFile(files, path)) ?? {};
  if (key?.store === ownKey?.store) return;
  const problem = `${quote(keyFileOf(path))} holds the key of an earlier image of that name.`;
  throw new DiskError("DISK_EXISTS", `${problem} Move it to that image, or remove it if the image is gone.`);
}
