import { fromHex, hasSignature, isPowerOfTwo, latin1, MIB, roundUp, SECTOR_SIZE, toHex, viewOf } from "../../bytes.js";
import { damaged, unsupported } from "../../errors.js";
import type { ImageFile } from "../../files.js";
import { SparseLayer } from "../../layers/sparse.js";
import { commitTables, MAX_TABLE_BYTES, Table } from "../../layers/table.js";
import type { CreateContext, FormatDriver, Image, Label, OpenContext } from "../format.js";
import { VdiBlockMap } from "./block-map.js";
import { HEADER, HEADER_BYTES, SIGNATURE, TYPE, UUID_OFFSET } from "./header.js";

const BANNER = "<<< @vm/disk VDI Disk Image >>>\n";
const NO_GENERATION = "0".repeat(32);
const BLOCK_SIZE = MIB;
const MAX_BLOCK_SIZE = 64 * MIB;

/** VirtualBox's own format. A differencing image has no name for its parent, only its UUID. */
export const vdi: FormatDriver = {
  variants: ["dynamic", "fixed"],
  maxSize: (MAX_TABLE_BYTES / 4) * BLOCK_SIZE,
  clusterSize: BLOCK_SIZE,
  parentFormats: ["vdi"],
  open,
  create,
};

async function open(file: ImageFile, context: OpenContext): Promise<Image> {
  const header = await Table.load(file, "header", 0, HEADER_BYTES);
  const { signature, version, type, size, sectorSize, blockSize, blockCount, mapOffset, dataOffset } = HEADER.decode(
    header.bytes,
  );
  if (signature !== SIGNATURE) throw damaged(file, "it has no VDI signature");
  if (version >>> 16 !== 1) throw unsupported(file, `a VDI image of version ${version >>> 16}.${version & 0xffff}`);
  if (!Object.values(TYPE).includes(type)) throw damaged(file, `its type is ${type}`);
  if (sectorSize !== SECTOR_SIZE) throw unsupported(file, `a VDI image with sectors of ${sectorSize} bytes`);
  if (!isPowerOfTwo(blockSize) || blockSize < SECTOR_SIZE || blockSize > MAX_BLOCK_SIZE) {
    throw damaged(file, `its block size is ${blockSize}`);
  }
  if (size > blockCount * blockSize) throw damaged(file, `its ${blockCount} blocks cannot hold ${size} bytes`);
  if (mapOffset < HEADER_BYTES || mapOffset + 4 * blockCount > dataOffset) {
    throw damaged(file, "its block map overlaps the header or the data");
  }
  const entries = await Table.load(file, "block map", mapOffset, 4 * blockCount);
  const uuid = (offset: number): string => toHex(header.bytes.subarray(offset, offset + 16));
  // VirtualBox does not hold its own images to the parent's generation, so only ours are.
  const isHeld = hasSignature(header.bytes, BANNER) && uuid(UUID_OFFSET.parentGeneration) !== NO_GENERATION;
  const generation = isHeld ? uuid(UUID_OFFSET.parentGeneration) : undefined;
  return {
    layer: new SparseLayer(file, roundUp(size, SECTOR_SIZE), new VdiBlockMap(file, header, entries)),
    variant: type === TYPE.fixed ? "fixed" : "dynamic",
    id: uuid(UUID_OFFSET.id),
    get generation(): string {
      return uuid(UUID_OFFSET.generation);
    },
    parent: type >= TYPE.undo ? { names: [], id: uuid(UUID_OFFSET.parentId), generation } : undefined,
    beginWriting(): Promise<void> {
      header.bytes.set(context.randomBytes(16), UUID_OFFSET.generation);
      header.edit();
      return header.writeBack();
    },
    relabel(label: Label): Promise<void> {
      writeLabel(header.bytes, label);
      header.edit();
      return commitTables(file, [header]);
    },
  };
}

function writeLabel(header: Uint8Array, { id, parent }: Label): void {
  if (id) header.set(fromHex(id), UUID_OFFSET.id);
  if (!parent) return;
  const generation = parent.generation?.length === NO_GENERATION.length ? parent.generation : NO_GENERATION;
  header.set(fromHex(`${parent.id}${generation}`), UUID_OFFSET.parentId);
}

async function create(file: ImageFile, context: CreateContext): Promise<void> {
  const { size, variant, parent, generation, randomBytes } = context;
  const blockCount = Math.ceil(size / BLOCK_SIZE);
  const allocatedCount = variant === "fixed" ? blockCount : 0;
  const dataOffset = roundUp(SECTOR_SIZE + 4 * blockCount, 4096);
  const bytes = HEADER.encode(new Uint8Array(dataOffset), {
    signature: SIGNATURE,
    version: 0x0001_0001,
    headerSize: HEADER_BYTES - 0x48,
    type: parent ? TYPE.differencing : variant === "fixed" ? TYPE.fixed : TYPE.dynamic,
    mapOffset: SECTOR_SIZE,
    dataOffset,
    sectorSize: SECTOR_SIZE,
    geometrySectorSize: SECTOR_SIZE,
    size,
    blockSize: BLOCK_SIZE,
    blockCount,
    allocatedCount,
  });
  bytes.set(latin1(BANNER));
  bytes.set(generation ? fromHex(generation) : randomBytes(16), UUID_OFFSET.generation);
  writeLabel(bytes, context);
  const entries = viewOf(bytes.fill(0xff, SECTOR_SIZE, SECTOR_SIZE + 4 * blockCount).subarray(SECTOR_SIZE));
  for (let index = 0; index < allocatedCount; index++) entries.setUint32(4 * index, index, true);
  await file.write(0, bytes);
  await file.extend(dataOffset + allocatedCount * BLOCK_SIZE);
}
