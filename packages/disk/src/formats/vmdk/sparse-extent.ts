import { hasSignature, isPowerOfTwo, roundUp, SECTOR_SIZE, viewOf } from "../../bytes.js";
import { damaged, unsupported } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { DESCRIPTOR_SECTORS, DIRECTORY_AT_END, encodeHeader, ENTRIES_PER_TABLE, FLAG, GRAIN_BYTES } from "./header.js";
import { HEADER, LINE_END_TEST, MAGIC, type VmdkHeader } from "./header.js";

const MAX_GRAIN_SECTORS = 0x2_0000;
const DEFLATE = 1;

export async function readSparseHeader(file: ImageFile): Promise<VmdkHeader> {
  let bytes = await readBytes(file, 0, SECTOR_SIZE);
  if (!hasSignature(bytes, MAGIC)) throw damaged(file, "it has no VMDK signature");
  if (HEADER.decode(bytes).directoryOffset === DIRECTORY_AT_END) {
    bytes = await readBytes(file, Math.max(0, file.size - 2 * SECTOR_SIZE), SECTOR_SIZE);
    if (!hasSignature(bytes, MAGIC)) throw damaged(file, "its footer is missing, so it was probably cut short");
  }
  const header = HEADER.decode(bytes);
  const { version, flags, grainSize, entriesPerTable, compression } = header;
  if (version < 1 || version > 3) throw unsupported(file, `a VMDK extent of version ${version}`);
  if (flags & FLAG.lineEndTest && !hasSignature(bytes, LINE_END_TEST.text, LINE_END_TEST.offset)) {
    throw damaged(file, "its line ends were converted, as by a transfer in text mode");
  }
  if (flags & FLAG.compressed && (compression !== DEFLATE || !(flags & FLAG.markers))) {
    throw unsupported(file, "a VMDK extent with an unknown kind of compression");
  }
  if (!isPowerOfTwo(grainSize) || grainSize > MAX_GRAIN_SECTORS)
    throw damaged(file, `a grain has ${grainSize} sectors`);
  if (entriesPerTable < 1 || entriesPerTable > 4096) throw damaged(file, `a table has ${entriesPerTable} entries`);
  if (!(flags & FLAG.compressed) && header.overhead * SECTOR_SIZE > file.size) {
    throw damaged(file, "it ends within its tables");
  }
  return header;
}

/** After the descriptor come the spare directory with its tables, then the directory with its own. */
export async function createSparseExtent(file: ImageFile, size: number, descriptor: Uint8Array): Promise<void> {
  const tableCount = Math.ceil(size / GRAIN_BYTES / ENTRIES_PER_TABLE);
  const tableSectors = (4 * ENTRIES_PER_TABLE) / SECTOR_SIZE;
  const directorySectors = Math.ceil((4 * tableCount) / SECTOR_SIZE);
  const copySectors = directorySectors + tableCount * tableSectors;
  const spareDirectoryOffset = 1 + DESCRIPTOR_SECTORS;
  const directoryOffset = spareDirectoryOffset + copySectors;
  const overhead = roundUp(directoryOffset + copySectors, GRAIN_BYTES / SECTOR_SIZE);
  const flags = FLAG.lineEndTest | FLAG.spareTables;
  await file.write(0, encodeHeader(size, { version: 1, flags, spareDirectoryOffset, directoryOffset, overhead }));
  await file.write(SECTOR_SIZE, descriptor);
  for (const start of [spareDirectoryOffset, directoryOffset]) {
    const directory = new Uint8Array(4 * tableCount);
    for (let slot = 0; slot < tableCount; slot++) {
      viewOf(directory).setUint32(4 * slot, start + directorySectors + slot * tableSectors, true);
    }
    await file.write(start * SECTOR_SIZE, directory);
  }
  await file.extend(overhead * SECTOR_SIZE);
}
