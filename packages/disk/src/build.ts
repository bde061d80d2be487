import { SECTOR_SIZE } from "./bytes.js";
import { differences, type Comparison } from "./contents.js";
import { badRequest, checkChoice } from "./errors.js";
import { randomBytesOf, type DiskFiles, type ImageFile, type NewImageFile } from "./files.js";
import { guardFormat } from "./formats/detect.js";
import type { CreateContext, DiskFormat, DiskVariant, Identity, ParentLink } from "./formats/format.js";
import { DRIVERS } from "./formats/index.js";
import { writeStream } from "./formats/vmdk/stream.js";
import { besides, folderOf, nameOf } from "./paths.js";
import { chooseId } from "./uuid.js";

/** A new image. It stores those parts of `source` that differ from `base`. */
export interface Plan extends Comparison, Identity {
  /** The real path that it will have. */
  readonly path: string;
  readonly format: DiskFormat;
  readonly variant?: DiskVariant;
  readonly size: number;
  readonly parent?: ParentLink;
  /** Whether to refuse contents that would make a file without a header pass for another format. */
  readonly guardsFormat?: boolean;
  encode?(offset: number, bytes: Uint8Array): Uint8Array;
}

/** @returns The variant. */
export function checkPlan({ format, size, ...plan }: Plan): DiskVariant {
  checkChoice("format", format, Object.keys(DRIVERS));
  const { variants, maxSize } = DRIVERS[format];
  const { variant = variants[0] } = plan;
  checkChoice(`variant of a ${format} image`, variant, variants);
  if (size > 0 && size <= maxSize && size % SECTOR_SIZE === 0) return variant;
  throw badRequest(`The size of a ${format} image is a multiple of 512 bytes up to ${maxSize}, not ${size}.`);
}

/** Writes the image into an empty file. Its extents get their names only when all is complete. */
export async function buildImage(files: DiskFiles, file: ImageFile, plan: Plan): Promise<Identity> {
  const { path, size, parent, generation } = plan;
  const variant = checkPlan(plan);
  const driver = DRIVERS[plan.format];
  const parts = new Map<string, NewImageFile>();
  async function part(name: string): Promise<ImageFile> {
    if (!parts.has(name)) parts.set(name, await files.create(besides(path, name)));
    return parts.get(name)!;
  }
  const randomBytes = randomBytesOf(files);
  const context: CreateContext = {
    ...{ size, variant, parent, generation, randomBytes, createPart: part },
    id: plan.id ?? chooseId(undefined, randomBytes),
    name: nameOf(path),
    takenNames: await files.list(folderOf(path)),
  };
  try {
    // Whole clusters, so that no write needs the parent.
    const data = encoded(plan, driver.clusterSize, variant === "stream" ? driver.clusterSize : undefined);
    if (variant === "stream") await writeStream(file, context, data);
    else await driver.create(file, context);
    const image = await driver.open(file, { randomBytes, openPart: part });
    const layer = plan.guardsFormat ? guardFormat(file, image.layer) : image.layer;
    for await (const [offset, bytes] of data) await layer.write(offset, bytes, async (_, below) => void below.fill(0));
    await layer.flush();
    await file.flush();
    for (const complete of parts.values()) await complete.publish();
    return { id: image.id, generation: image.generation };
  } finally {
    await Promise.allSettled([...parts.values()].map((opened) => opened.close()));
  }
}

async function* encoded(plan: Plan, unit: number, maxLength?: number): AsyncGenerator<[number, Uint8Array]> {
  for await (const [offset, bytes] of differences(plan, unit, maxLength)) {
    yield [offset, plan.encode?.(offset, bytes) ?? bytes];
  }
}
