import { SECTOR_SIZE } from "../bytes.js";
import { refuseStrayKey } from "../create.js";
import { badRequest, quote } from "../errors.js";
import { randomBytesOf, readBytes, type DiskFiles, type ImageFile, type NewImageFile } from "../files.js";
import { encodeDescriptor, extentLine } from "../formats/vmdk/descriptor.js";
import { besides, nameOf } from "../paths.js";
import { chooseId } from "../uuid.js";
import { BOOT_CODE_BYTES, readPartitionTable, type Area } from "./partitions.js";

export interface RawDiskOptions {
  /** A disk of the host, such as /dev/sdb, or a file that holds one. */
  readonly drive: string;
  /** By their numbers in Linux. Without them the guest gets the whole drive. */
  readonly partitions?: readonly number[];
  /** Refers to each partition's own device, such as /dev/sdb1, so that using the image needs no access to the drive. */
  readonly relative?: boolean;
  /** The guest gets the code of this boot sector, with the drive's own partition table. */
  readonly bootSector?: Uint8Array;
  readonly uuid?: string;
}

/** A stretch of the guest's disk, and where it is kept. */
interface Piece extends Area {
  readonly file: string;
  readonly offset: number;
}

/**
 * Makes a VMDK that stands for a drive of the host, or for some of its partitions. The others then read as zeros and
 * ignore writes, and the guest has a copy of the partition table in `NAME-pt.vmdk`. The drive is only read here.
 * @returns The paths that `allowFolders` must hold when the image is opened.
 */
export async function createRawDisk(files: DiskFiles, name: string, options: RawDiskOptions): Promise<string[]> {
  const { partitions, relative, bootSector } = options;
  if (!partitions && (relative || bootSector)) {
    throw badRequest(`${relative ? "Relative devices" : "A boot sector"} can be had only with a list of partitions.`);
  }
  const [path, randomBytes] = [await files.realPath(name), randomBytesOf(files)];
  const id = chooseId(options.uuid, randomBytes);
  await refuseStrayKey(files, path);
  const drive = await files.open(await files.realPath(options.drive), "read");
  const made: NewImageFile[] = [];
  const create = async (at: string): Promise<ImageFile> => made[made.push(await files.create(at)) - 1];
  try {
    const size = drive.size - (drive.size % SECTOR_SIZE);
    if (size === 0) throw badRequest(`The drive ${quote(drive.path)} is empty.`);
    const descriptor = await create(path);
    let pieces: Piece[] = [{ start: 0, size, file: drive.path, offset: 0 }];
    let tablePieces: Piece[] = [];
    if (partitions) {
      const table = await readPartitionTable(drive);
      pieces = await choosePartitions(files, drive.path, table.partitions, options);
      const copy = await create(besides(path, `${nameOf(path).replace(/\.vmdk$/i, "")}-pt.vmdk`));
      tablePieces = await copyTable(drive, table.metadata, copy, bootSector);
    }
    const extents = extentsOf([...pieces, ...tablePieces], size);
    const createType = partitions ? "partitionedDevice" : "fullDevice";
    await descriptor.write(0, encodeDescriptor({ size, id, randomBytes }, createType, extents));
    for (const file of made.toReversed()) await file.publish();
    return [...new Set(pieces.map(({ file }) => file))];
  } finally {
    await Promise.allSettled([drive, ...made].map((file) => file.close()));
  }
}

async function choosePartitions(
  files: DiskFiles,
  drive: string,
  existing: ReadonlyMap<number, Area>,
  { partitions = [], relative }: RawDiskOptions,
): Promise<Piece[]> {
  const listed = `${quote(drive)} has the partitions ${[...existing.keys()].join(", ") || "none"}`;
  if (partitions.length === 0) throw badRequest(`Name at least one partition. ${listed}.`);
  const pieces: Piece[] = [];
  for (const number of new Set(partitions)) {
    const area = existing.get(number);
    if (!area) throw badRequest(`${listed}, and no ${number} that holds data.`);
    if (!relative) pieces.push({ ...area, file: drive, offset: area.start });
    else pieces.push({ ...area, file: await deviceOf(files, drive, number, area), offset: 0 });
  }
  return pieces;
}

/** As Linux names them: sda1, and nvme0n1p1 after a digit. */
async function deviceOf(files: DiskFiles, drive: string, number: number, { size }: Area): Promise<string> {
  const device = await files.open(await files.realPath(`${drive}${/\d$/.test(drive) ? "p" : ""}${number}`), "read");
  await device.close();
  if (device.size === size) return device.path;
  throw badRequest(`${quote(device.path)} has ${device.size} bytes, and partition ${number} has ${size}.`);
}

async function copyTable(
  drive: ImageFile,
  areas: readonly Area[],
  copy: ImageFile,
  bootSector: Uint8Array | undefined,
): Promise<Piece[]> {
  if (bootSector && (bootSector.length < BOOT_CODE_BYTES || bootSector.length > SECTOR_SIZE)) {
    throw badRequest(`A boot sector has from ${BOOT_CODE_BYTES} to ${SECTOR_SIZE} bytes, not ${bootSector.length}.`);
  }
  const pieces: Piece[] = [];
  for (const area of areas) {
    pieces.push({ ...area, file: nameOf(copy.path), offset: copy.size });
    await copy.write(copy.size, await readBytes(drive, area.start, area.size));
  }
  if (bootSector) await copy.write(0, bootSector.subarray(0, BOOT_CODE_BYTES));
  return pieces;
}

function extentsOf(pieces: Piece[], size: number): string[] {
  const lines: string[] = [];
  let end = 0;
  for (const piece of pieces.sort((a, b) => a.start - b.start)) {
    if (piece.start > end) lines.push(extentLine(piece.start - end, "ZERO"));
    lines.push(extentLine(piece.size, "FLAT", piece.file, piece.offset));
    end = piece.start + piece.size;
  }
  return end < size ? [...lines, extentLine(size - end, "ZERO")] : lines;
}
