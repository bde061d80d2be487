// Partition tables: the MBR with its chain of extended boot records, and the GPT of UEFI 2.10 §5.3.
import CRC32 from "crc-32";
import { hasSignature, isZero, Layout, MIB, roundUp, SECTOR_SIZE } from "../bytes.js";
import { badRequest, quote } from "../errors.js";
import { readBytes, type ImageFile } from "../files.js";

/** In bytes. */
export interface Area {
  readonly start: number;
  readonly size: number;
}

export interface PartitionTable {
  /** By their numbers in Linux. */
  readonly partitions: ReadonlyMap<number, Area>;
  /** Where the table itself is, with the boot code before the first partition. */
  readonly metadata: readonly Area[];
}

const MBR_ENTRY = new Layout("little-endian", { type: [4, 1], first: [8, 4], count: [12, 4] });
const GPT_HEADER = new Layout("little-endian", {
  backup: [32, 8],
  lastUsable: [48, 8],
  entries: [72, 8],
  entryCount: [80, 4],
  entrySize: [84, 4],
  entriesChecksum: [88, 4],
});
const GPT_ENTRY = new Layout("little-endian", { first: [32, 8], last: [40, 8] });

export const BOOT_CODE_BYTES = 440;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const PROTECTIVE_TYPE = 0xee;
const FIRST_LOGICAL = 5;
const MAX_PARTITIONS = 256;

const sectors = (first: number, count: number): Area => ({ start: first * SECTOR_SIZE, size: count * SECTOR_SIZE });

export async function readPartitionTable(drive: ImageFile): Promise<PartitionTable> {
  const entries = await readBootRecord(drive, 0);
  const table = await (entries.some(({ type }) => type === PROTECTIVE_TYPE) ? readGpt(drive) : readMbr(drive, entries));
  let end = 0;
  for (const { start, size } of [...table.metadata, ...table.partitions.values()].sort((a, b) => a.start - b.start)) {
    if (start < end || size <= 0 || start + size > drive.size) refuse(drive, "has parts that overlap or do not fit");
    end = start + size;
  }
  return table;
}

function refuse(drive: ImageFile, problem: string): never {
  throw badRequest(`The partition table of ${quote(drive.path)} ${problem}. Check it with fdisk.`);
}

type MbrEntry = ReturnType<typeof MBR_ENTRY.decode>;

async function readBootRecord(drive: ImageFile, sector: number): Promise<MbrEntry[]> {
  const bytes = await readBytes(drive, sector * SECTOR_SIZE, SECTOR_SIZE);
  if (!hasSignature(bytes, "\x55\xaa", 510)) refuse(drive, `is missing from sector ${sector}`);
  return [0, 1, 2, 3].map((index) => MBR_ENTRY.decode(bytes.subarray(446 + 16 * index)));
}

async function readMbr(drive: ImageFile, primaries: MbrEntry[]): Promise<PartitionTable> {
  const isExtended = ({ type }: MbrEntry): boolean => EXTENDED_TYPES.includes(type);
  const holdsData = (entry: MbrEntry): boolean => entry.type !== 0 && entry.count > 0 && !isExtended(entry);
  const partitions = new Map<number, Area>();
  primaries.forEach((entry, index) => holdsData(entry) && partitions.set(index + 1, sectors(entry.first, entry.count)));
  const firstUsed = primaries.filter(({ type, count }) => type !== 0 && count > 0).map(({ first }) => first);
  const metadata = [sectors(0, Math.min(MIB / SECTOR_SIZE, ...firstUsed))];

  // Each record has a logical partition, counted from itself, and the next record, counted from the first.
  const origin = primaries.find(isExtended)?.first;
  for (let record = origin, number = FIRST_LOGICAL; record !== undefined;) {
    if (metadata.push(sectors(record, 1)) > MAX_PARTITIONS) refuse(drive, "has a loop");
    const entries = await readBootRecord(drive, record);
    const [logical, next] = [entries.find(holdsData), entries.find(isExtended)];
    if (logical) partitions.set(number++, sectors(record + logical.first, logical.count));
    record = next && origin! + next.first;
  }
  return { partitions, metadata };
}

async function readGpt(drive: ImageFile): Promise<PartitionTable> {
  const bytes = await readBytes(drive, SECTOR_SIZE, SECTOR_SIZE);
  if (!hasSignature(bytes, "EFI PART")) refuse(drive, "is a GPT that is damaged, or whose sectors are not 512 bytes");
  const { backup, lastUsable, entries, entryCount, entrySize, entriesChecksum } = GPT_HEADER.decode(bytes);
  const listSize = entryCount * entrySize;
  if (listSize > MIB || entrySize < 128 || entrySize % 8 !== 0 || entries > MIB) refuse(drive, "has a damaged header");
  const list = await readBytes(drive, entries * SECTOR_SIZE, listSize);
  if (CRC32.buf(list) >>> 0 !== entriesChecksum) refuse(drive, "has a wrong checksum");

  const partitions = new Map<number, Area>();
  for (let index = 0; index < entryCount; index++) {
    const entry = list.subarray(index * entrySize);
    const { first, last } = GPT_ENTRY.decode(entry);
    if (!isZero(entry.subarray(0, 16))) partitions.set(index + 1, sectors(first, last + 1 - first));
  }
  const listSectors = roundUp(listSize, SECTOR_SIZE) / SECTOR_SIZE;
  const backupStart = Math.max(lastUsable + 1, backup - listSectors);
  return { partitions, metadata: [sectors(0, entries + listSectors), sectors(backupStart, backup + 1 - backupStart)] };
}
