import { zlibSync } from "fflate";
import { roundUp, SECTOR_SIZE, viewOf } from "../../bytes.js";
import type { ImageFile } from "../../files.js";
import type { CreateContext } from "../format.js";
import { encodeDescriptor, extentLine } from "./descriptor.js";
import { encodeHeader, ENTRIES_PER_TABLE, FLAG, GRAIN_BYTES, GRAIN_MARKER_BYTES, MARKER } from "./header.js";

const MARKER_TYPE = { table: 1, directory: 2, footer: 3 };
const HEADER_FIELDS = {
  version: 3,
  flags: FLAG.lineEndTest | FLAG.compressed | FLAG.markers,
  compression: 1,
  overhead: GRAIN_BYTES / SECTOR_SIZE,
};

/**
 * Writes a stream-optimised image, as an OVA holds: each table follows its grains, and the directory comes last.
 * @param grains - Those that are not zero, in order.
 */
export async function writeStream(
  file: ImageFile,
  context: CreateContext,
  grains: AsyncIterable<[offset: number, bytes: Uint8Array]>,
): Promise<void> {
  const { size } = context;
  await file.write(0, encodeHeader(size, HEADER_FIELDS).fill(0xff, 56, 64));
  await file.write(
    SECTOR_SIZE,
    encodeDescriptor(context, "streamOptimized", [extentLine(size, "SPARSE", context.name)]),
  );
  let end = GRAIN_BYTES;

  /** @returns The sector where they start. */
  async function append(bytes: Uint8Array): Promise<number> {
    const start = end;
    end += roundUp(bytes.length, SECTOR_SIZE);
    await file.write(start, bytes);
    return start / SECTOR_SIZE;
  }
  async function appendMetadata(type: number, bytes: Uint8Array): Promise<number> {
    await append(MARKER.encode(new Uint8Array(SECTOR_SIZE), { sector: Math.ceil(bytes.length / SECTOR_SIZE), type }));
    return append(bytes);
  }

  const directory = new Uint8Array(4 * Math.ceil(size / GRAIN_BYTES / ENTRIES_PER_TABLE));
  const table = new Uint8Array(4 * ENTRIES_PER_TABLE);
  let openSlot: number | undefined;
  async function closeTable(): Promise<void> {
    if (openSlot === undefined) return;
    viewOf(directory).setUint32(4 * openSlot, await appendMetadata(MARKER_TYPE.table, table), true);
    table.fill(0);
  }

  for await (const [offset, bytes] of grains) {
    const index = offset / GRAIN_BYTES;
    const slot = Math.floor(index / ENTRIES_PER_TABLE);
    if (slot !== openSlot) await closeTable();
    openSlot = slot;
    const packed = zlibSync(bytes);
    const record = new Uint8Array(GRAIN_MARKER_BYTES + packed.length);
    MARKER.encode(record, { sector: offset / SECTOR_SIZE, length: packed.length }).set(packed, GRAIN_MARKER_BYTES);
    viewOf(table).setUint32(4 * (index % ENTRIES_PER_TABLE), await append(record), true);
  }
  await closeTable();
  const directoryOffset = await appendMetadata(MARKER_TYPE.directory, directory);
  await appendMetadata(MARKER_TYPE.footer, encodeHeader(size, { ...HEADER_FIELDS, directoryOffset }));
  await append(new Uint8Array(SECTOR_SIZE)); // The end-of-stream marker.
}
