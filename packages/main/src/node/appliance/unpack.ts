import { createWriteStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { convertDisk, createDisk, openDisk } from "@vm/disk";
import type { DeviceType } from "../../api/settings.js";
import { badAppliance, quote } from "../../appliance/errors.js";
import { memberName } from "../../appliance/names.js";
import type { Content, FileReference } from "../../appliance/read-envelope.js";
import { stepOf, type Task } from "../progress.js";
import { kindOf } from "../media/images.js";
import { wholeSectors } from "../media/registration.js";
import type { NewRecord } from "../store/medium-record.js";
import { chunksOf, digestOf, type FileRange, transferOf, wholeFile } from "./file-range.js";
import { packageFiles } from "./package-files.js";
import type { Package } from "./package.js";
import type { Staging } from "./staging.js";

/** What a compressed file may come to, beyond twice its stated capacity: more than a double-layer DVD. */
const UNPACKED_ALLOWANCE = 2 ** 34;

export interface ImagePlan {
  readonly content: Content;
  readonly deviceType: DeviceType;
  readonly target: NewRecord;
}

export async function checkManifest(source: Package, task: Task): Promise<void> {
  const checksums = await source.readManifest();
  const ranges = await Promise.all(checksums.map(({ name }) => source.require(name)));
  const transfer = transferOf(task, ranges);
  for (const [index, { algorithm, name, digest }] of checksums.entries()) {
    if ((await digestOf(ranges[index], algorithm, transfer)) === digest) continue;
    throw badAppliance(`Its file ${quote(name)} does not match the manifest's checksum. Copy or download it again.`);
  }
}

/** DSP0243 §7.1: the parts of a file have nine digits after its name. */
export async function partsOf(source: Package, { href, isChunked }: FileReference): Promise<FileRange[]> {
  if (!isChunked) return [await source.require(href)];
  const nameOf = (index: number): string => `${href}.${`${index}`.padStart(9, "0")}`;
  const parts = [await source.require(nameOf(0))];
  for (let part; (part = await source.find(nameOf(parts.length)));) parts.push(part);
  return parts;
}

/** Joins a file's parts, and expands them if they are compressed. */
async function extract(
  source: Package,
  file: FileReference,
  maxBytes: number,
  path: string,
  task: Task,
): Promise<void> {
  const parts = await partsOf(source, file);
  const transfer = transferOf(task, parts);
  async function* joined(): AsyncGenerator<Buffer> {
    for (const part of parts) yield* chunksOf(part, transfer);
  }
  async function* limited(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of chunks) {
      if ((size += chunk.length) > maxBytes)
        throw badAppliance(`Its file ${quote(file.href)} expands to over ${maxBytes} bytes.`);
      yield chunk;
    }
  }
  const { signal } = task;
  const output = createWriteStream(path, { flush: true });
  if (!file.isGzipped) return pipeline(joined, output, { signal });
  await pipeline(Readable.from(joined()), createGunzip(), limited, output, { signal }).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code?.startsWith("Z_")
        ? badAppliance(`Its file ${quote(file.href)} is damaged: ${error.message}.`)
        : error;
    },
  );
}

async function convert(
  source: Package,
  file: FileReference,
  plan: ImagePlan,
  staging: Staging,
  task: Task,
): Promise<void> {
  const { id, location, format } = plan.target;
  let range: FileRange;
  if (file.isGzipped || file.isChunked) {
    const temporary = staging.create(`${location}.unpacked`);
    await extract(source, file, 2 * plan.content.capacity + UNPACKED_ALLOWANCE, temporary, stepOf(task, 0, 2));
    [range, task] = [await wholeFile(temporary), stepOf(task, 1, 2)];
  } else {
    range = await source.require(file.href);
  }
  const name = memberName(file.href).replace(/\.gz$/i, "");
  const files = packageFiles(async (other) => (other === name ? range : source.find(other)));
  const disk = await openDisk(files, `/${name}`);
  try {
    await convertDisk(staging.files, location, { ...kindOf(format, id), ...task, source: disk });
  } finally {
    await disk.close();
  }
}

/** Stages one image. A hard disk is always written anew, so that it is checked and refers to no other file. */
export function unpackImage(source: Package, plan: ImagePlan, staging: Staging, task: Task): Promise<void> {
  const { content, deviceType, target } = plan;
  if (!content.file) {
    return createDisk(staging.files, target.location, {
      ...kindOf(target.format, target.id),
      size: wholeSectors(content.capacity),
    });
  }
  if (deviceType === "HardDisk") return convert(source, content.file, plan, staging, task);
  return extract(source, content.file, UNPACKED_ALLOWANCE, staging.create(target.location), task);
}
