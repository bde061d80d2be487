import { isZero, MIB, SECTOR_SIZE } from "./bytes.js";
import { ImageDisk, type Disk } from "./disk.js";
import { DiskError } from "./errors.js";
import type { DiskFiles, ImageFile, NewImageFile } from "./files.js";
import { sampleContents } from "./fingerprint.js";
import type { CreateContext, DiskFormat, DiskVariant, ParentLink } from "./formats/format.js";
import { DRIVERS, formatOfName } from "./formats/index.js";
import { GRAIN_BYTES } from "./formats/vmdk/header.js";
import { writeStream } from "./formats/vmdk/stream.js";
import { checkChoice, randomBytesOf } from "./open.js";
import { besides, relativeName } from "./paths.js";

export interface ImageKind {
  /** By default the extension of the file's name decides, and any unknown one means raw. */
  readonly format?: DiskFormat;
  /** By default `dynamic`, where the format has it. */
  readonly variant?: DiskVariant;
}

export interface ConvertOptions extends ImageKind {
  readonly signal?: AbortSignal;
  /** Called with the part that is done, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

/** All that a conversion needs of its source. */
export type DiskSource = Pick<Disk, "size" | "read">;

const CHUNK_BYTES = 4 * MIB;

/** Makes an empty image of `size` bytes. */
export function createDisk(
  files: DiskFiles,
  path: string,
  options: ImageKind & { readonly size: number },
): Promise<void> {
  return build(files, path, options);
}

/**
 * Makes an image that reads as `parent` and takes the writes in its place. A qcow2 overlay fits any parent; a VDI, VHD
 * or VMDK one needs a parent of its own format. With `frozen`, a qcow2 overlay notices a change of its parent.
 */
export async function createOverlay(
  files: DiskFiles,
  path: string,
  options: { readonly parent: Disk; readonly format?: DiskFormat; readonly frozen?: boolean },
): Promise<void> {
  const { parent, frozen } = options;
  const format = options.format ?? (formatOfName(path) === "raw" ? "qcow2" : formatOfName(path));
  checkChoice("format of an overlay", format, ["qcow2", "vdi", "vmdk", "vhd"]);
  checkChoice(`format of a ${format} overlay's parent`, parent.format, DRIVERS[format].parentFormats);
  await parent.flush();
  const { id, generation } = parent instanceof ImageDisk ? parent.image : ({} as ParentLink);
  const link: ParentLink = {
    names: [relativeName(await files.realPath(path), parent.path)],
    format: parent.format,
    id,
    generation,
    sample: frozen ? await sampleContents(parent) : undefined,
  };
  await build(files, path, { format, size: parent.size, parent: link });
}

/** Copies a disk's contents, its parents' included, into a new image. Zeros take no room. */
export function convertDisk(
  files: DiskFiles,
  path: string,
  options: ConvertOptions & { readonly source: DiskSource },
): Promise<void> {
  return build(files, path, { ...options, size: options.source.size });
}

type Plan = ConvertOptions & { readonly size: number; readonly parent?: ParentLink; readonly source?: DiskSource };

/** The files get their names only when all of them are complete. */
async function build(files: DiskFiles, path: string, plan: Plan): Promise<void> {
  const { size, parent, format = formatOfName(path) } = plan;
  checkChoice("format", format, Object.keys(DRIVERS));
  const driver = DRIVERS[format];
  const { variant = driver.variants[0] } = plan;
  checkChoice(`variant of a ${format} image`, variant, driver.variants);
  if (!(size > 0 && size <= driver.maxSize && size % SECTOR_SIZE === 0)) {
    const message = `The size of a ${format} image is a multiple of 512 bytes up to ${driver.maxSize}, not ${size}.`;
    throw new DiskError("DISK_BAD_REQUEST", message);
  }

  const file = await files.create(await files.realPath(path));
  const parts = new Map<string, NewImageFile>();
  async function part(name: string): Promise<ImageFile> {
    if (!parts.has(name)) parts.set(name, await files.create(besides(file.path, name)));
    return parts.get(name)!;
  }
  const context: CreateContext = { size, variant, parent, createPart: part, randomBytes: randomBytesOf(files) };
  try {
    if (variant === "stream") await writeStream(file, context, dataOf(plan, GRAIN_BYTES));
    else {
      await driver.create(file, context);
      const { layer } = await driver.open(file, { ...context, openPart: part });
      for await (const [offset, bytes] of dataOf(plan, CHUNK_BYTES)) {
        await layer.write(offset, bytes, async (_offset, target) => void target.fill(0));
      }
      await layer.flush();
    }
    for (const complete of [...parts.values(), file]) await complete.publish();
  } finally {
    await Promise.allSettled([...parts.values(), file].map((opened) => opened.close()));
  }
}

/** The source's stretches that are not all zeros, in whole grains. Each is valid until the next is asked for. */
async function* dataOf(plan: Plan, maxLength: number): AsyncGenerator<[offset: number, bytes: Uint8Array]> {
  const { source, signal, onProgress } = plan;
  if (!source) return;
  const buffer = new Uint8Array(CHUNK_BYTES);
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) {
    signal?.throwIfAborted();
    onProgress?.(offset / source.size);
    if (source instanceof ImageDisk && !(await source.holdsData(offset, CHUNK_BYTES))) continue;
    const chunk = buffer.subarray(0, source.size - offset);
    await source.read(offset, chunk);
    const hasData = (at: number): boolean => at < chunk.length && !isZero(chunk.subarray(at, at + GRAIN_BYTES));
    for (let start = 0, end; start < chunk.length; start = end) {
      end = start + GRAIN_BYTES;
      if (!hasData(start)) continue;
      while (end - start < maxLength && hasData(end)) end += GRAIN_BYTES;
      yield [offset + start, chunk.subarray(start, end)];
    }
  }
  onProgress?.(1);
}
