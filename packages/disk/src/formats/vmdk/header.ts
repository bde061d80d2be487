// VMware's "Virtual Disk Format 5.0". Offsets and sizes count sectors.
import { latin1, Layout, SECTOR_SIZE } from "../../bytes.js";

export const HEADER = new Layout("little-endian", {
  version: [4, 4],
  flags: [8, 4],
  capacity: [12, 8],
  grainSize: [20, 8],
  descriptorOffset: [28, 8],
  descriptorSize: [36, 8],
  entriesPerTable: [44, 4],
  spareDirectoryOffset: [48, 8],
  directoryOffset: [56, 8],
  overhead: [64, 8],
  compression: [77, 2],
});

export type VmdkHeader = ReturnType<typeof HEADER.decode>;

export const MAGIC = "KDMV";
export const FLAG = { lineEndTest: 1, spareTables: 2, zeroedGrains: 4, compressed: 1 << 16, markers: 1 << 17 };
/** Shows whether a transfer in text mode has mangled the file. */
export const LINE_END_TEST = { offset: 73, text: "\n \r\n" };
/** As a `directoryOffset`: all ones, rounded. The true header is then the last sector but one. */
export const DIRECTORY_AT_END = 2 ** 64;

/** What precedes a compressed grain, or (with a `length` of 0) fills the sector before a stream's metadata. */
export const MARKER = new Layout("little-endian", { sector: [0, 8], length: [8, 4], type: [12, 4] });
export const GRAIN_MARKER_BYTES = 12;

/** What our own images have. */
export const GRAIN_BYTES = 0x1_0000;
export const ENTRIES_PER_TABLE = 512;
export const DESCRIPTOR_SECTORS = 20;

export function encodeHeader(size: number, fields: Partial<VmdkHeader>): Uint8Array {
  const bytes = new Uint8Array(SECTOR_SIZE);
  bytes.set(latin1(MAGIC));
  bytes.set(latin1(LINE_END_TEST.text), LINE_END_TEST.offset);
  return HEADER.encode(bytes, {
    capacity: size / SECTOR_SIZE,
    grainSize: GRAIN_BYTES / SECTOR_SIZE,
    descriptorOffset: 1,
    descriptorSize: DESCRIPTOR_SECTORS,
    entriesPerTable: ENTRIES_PER_TABLE,
    ...fields,
  });
}
