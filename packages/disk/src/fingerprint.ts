import CRC32 from "crc-32";
import { MIB } from "./bytes.js";
import type { Readable } from "./contents.js";
import { imageDiskOf, type Disk } from "./disk.js";
import type { ImageFile } from "./files.js";

const MAX_DIGESTED_BYTES = 1024 * MIB;
const SAMPLE_COUNT = 64;
const SAMPLE_BYTES = 4096;

async function addToChecksum(checksum: number, source: Readable, offset: number, buffer: Uint8Array): Promise<number> {
  const part = buffer.subarray(0, source.size - offset);
  await source.read(offset, part);
  return CRC32.buf(part, checksum);
}

/**
 * A quick checksum of a disk's start, where partition tables and superblocks are, and of places all over it. Frozen
 * overlays store it, so the choice of places is part of their format.
 */
export async function sampleContents(disk: Readable): Promise<number> {
  let checksum = await addToChecksum(0, disk, 0, new Uint8Array(4 * MIB));
  for (let sample = 0; sample < SAMPLE_COUNT; sample++) {
    const offset = Math.floor((disk.size / SAMPLE_COUNT) * sample);
    checksum = await addToChecksum(checksum, disk, offset, new Uint8Array(SAMPLE_BYTES));
  }
  return checksum >>> 0;
}

const filesOf = (disk: Disk): ImageFile[] => imageDiskOf(disk).chain.flatMap(({ files }) => files);

async function revisionOf(file: ImageFile): Promise<string> {
  return `${file.size}-${CRC32.str(await file.revision()) >>> 0}`;
}

async function digestOf(file: ImageFile): Promise<string> {
  const buffer = new Uint8Array(4 * MIB);
  let checksum = 0;
  for (let at = 0; at < file.size; at += buffer.length) checksum = await addToChecksum(checksum, file, at, buffer);
  return `${file.size}-${checksum >>> 0}`;
}

/**
 * Flushes the disk, and describes its files and its parents' for {@link matchesFingerprint}: by their size and time,
 * and those of up to 1 GiB also by their contents, so that a copy matches. `quick` leaves out the contents.
 */
export async function takeFingerprint(disk: Disk, options: { readonly quick?: boolean } = {}): Promise<string> {
  await disk.flush();
  const marks: string[] = [];
  for (const file of filesOf(disk)) {
    const digest = options.quick || file.size > MAX_DIGESTED_BYTES ? "" : await digestOf(file);
    marks.push(`${await revisionOf(file)}:${digest}`);
  }
  return marks.join(" ");
}

/** Whether the disk is as it was when the fingerprint was taken. */
export async function matchesFingerprint(disk: Disk, fingerprint: string): Promise<boolean> {
  await disk.flush();
  const files = filesOf(disk);
  const marks = fingerprint.split(" ").map((mark) => mark.split(":"));
  if (marks.length !== files.length) return false;
  for (const [index, [revision, digest]] of marks.entries()) {
    const file = files[index];
    if (revision === (await revisionOf(file))) continue;
    if (!digest?.startsWith(`${file.size}-`) || digest !== (await digestOf(file))) return false;
  }
  return true;
}
