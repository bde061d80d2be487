import { decodeUtf16, encodeUtf16, fromHex, hasSignature, isPowerOfTwo, latin1 } from "../../bytes.js";
import { MIB, roundUp, SECTOR_SIZE, toHex } from "../../bytes.js";
import { damaged } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { flatLayer } from "../../layers/flat.js";
import { SparseLayer } from "../../layers/sparse.js";
import { Table } from "../../layers/table.js";
import { nameOf } from "../../paths.js";
import type { CreateContext, FormatDriver, Image, Label, ParentLink } from "../format.js";
import { VhdBlockMap } from "./block-map.js";
import { FOOTER, FOOTER_ID_OFFSET, geometryOf, HEADER, HEADER_BYTES, isSealed } from "./structures.js";
import { LOCATOR, PARENT, seal, TYPE } from "./structures.js";

const BLOCK_SIZE = 2 * MIB;
const MAX_BLOCK_SIZE = 64 * MIB;
const MAX_LOCATOR_BYTES = 0x1_0000;
const VERSION = 0x0001_0000;

/** The format of Virtual PC and early Hyper-V: a footer after either the disk's bytes, or a table and its blocks. */
export const vhd: FormatDriver = {
  variants: ["dynamic", "fixed"],
  maxSize: 2040 * 2 ** 30,
  clusterSize: BLOCK_SIZE,
  parentFormats: ["vhd"],
  open,
  create,
};

async function open(file: ImageFile): Promise<Image> {
  const { footer, end } = await findFooter(file);
  const { type, size, headerOffset } = FOOTER.decode(footer);
  const id = toHex(footer.subarray(FOOTER_ID_OFFSET, FOOTER_ID_OFFSET + 16));
  if (size % SECTOR_SIZE !== 0) throw damaged(file, `its size of ${size} bytes is not whole sectors`);
  if (type === TYPE.fixed) {
    if (size > end) throw damaged(file, `it holds ${end} of its ${size} bytes`);
    return { id, variant: "fixed", layer: flatLayer(file, size), relabel: ({ id }) => setId(file, footer, id, [end]) };
  }
  if (type !== TYPE.dynamic && type !== TYPE.differencing) throw damaged(file, `its type is ${type}`);

  const header = (await Table.load(file, "header", headerOffset, HEADER_BYTES)).bytes;
  if (!isSealed("header", header)) throw damaged(file, "its header has a wrong checksum");
  const { tableOffset, blockCount, blockSize } = HEADER.decode(header);
  if (!isPowerOfTwo(blockSize) || blockSize < 8 * SECTOR_SIZE || blockSize > MAX_BLOCK_SIZE) {
    throw damaged(file, `its block size is ${blockSize}`);
  }
  if (size > blockCount * blockSize) throw damaged(file, `its ${blockCount} blocks cannot hold ${size} bytes`);
  const entries = await Table.load(file, "block table", tableOffset, 4 * Math.ceil(size / blockSize));
  const metadata = [
    [0, SECTOR_SIZE],
    [headerOffset, HEADER_BYTES],
    [tableOffset, entries.bytes.length],
  ] as const;
  const map = new VhdBlockMap(file, entries, { size, blockSize, footer, end: roundUp(end, SECTOR_SIZE), metadata });
  const parent = type === TYPE.differencing ? await readParentLink(file, header) : undefined;
  async function relabel(label: Label): Promise<void> {
    await setId(file, footer, label.id, [0, end]);
    if (!label.parent) return;
    // The new name goes where the footer was, and is safe before the header points to it.
    const offset = roundUp(Math.max(end, map.end), SECTOR_SIZE);
    const locatorData = describeParent(header.fill(0, PARENT.id), label.parent, offset);
    await file.write(offset + locatorData.length, footer);
    await file.write(offset, locatorData);
    await file.flush();
    await file.write(headerOffset, seal("header", header));
    await file.flush();
  }
  return { id, variant: "dynamic", layer: new SparseLayer(file, size, map), parent, relabel };
}

async function setId(file: ImageFile, footer: Uint8Array, id: string | undefined, offsets: number[]): Promise<void> {
  if (!id) return;
  footer.set(fromHex(id), FOOTER_ID_OFFSET);
  for (const offset of offsets) await file.write(offset, seal("footer", footer));
  await file.flush();
}

/** A dynamic image starts with a copy of its footer, which serves when a crash has cut the file short. */
async function findFooter(file: ImageFile): Promise<{ footer: Uint8Array; end: number }> {
  for (const end of [file.size - SECTOR_SIZE, file.size - SECTOR_SIZE + 1].filter((offset) => offset >= 0)) {
    const footer = await readBytes(file, end, SECTOR_SIZE);
    if (isSealed("footer", footer)) return { footer, end };
  }
  const footer = await readBytes(file, 0, SECTOR_SIZE);
  if (isSealed("footer", footer) && FOOTER.decode(footer).type !== TYPE.fixed) return { footer, end: file.size };
  throw damaged(file, "it has no VHD footer with a right checksum");
}

async function readParentLink(file: ImageFile, header: Uint8Array): Promise<ParentLink> {
  const names: string[] = [];
  for (const platform of ["W2ru", "W2ku"]) {
    for (let index = 0; index < PARENT.locatorCount; index++) {
      const locator = header.subarray(PARENT.locators + index * PARENT.locatorSize);
      const { offset, length } = LOCATOR.decode(locator);
      if (!hasSignature(locator, platform) || length > MAX_LOCATOR_BYTES) continue;
      names.push(decodeUtf16((await Table.load(file, "parent's name", offset, length)).bytes, true));
    }
  }
  names.push(decodeUtf16(header.subarray(PARENT.name, PARENT.nameEnd), false));
  return { names: names.filter(Boolean), id: toHex(header.subarray(PARENT.id, PARENT.id + 16)) };
}

async function create(file: ImageFile, { size, variant, parent, id }: CreateContext): Promise<void> {
  const type = parent ? TYPE.differencing : variant === "fixed" ? TYPE.fixed : TYPE.dynamic;
  const footer = FOOTER.encode(new Uint8Array(SECTOR_SIZE), {
    ...geometryOf(size),
    features: 2,
    version: VERSION,
    headerOffset: SECTOR_SIZE,
    creatorVersion: VERSION,
    originalSize: size,
    size,
    type,
  });
  footer.set(latin1("@vm "), 28);
  footer.set(latin1("Wi2k"), 36);
  footer.set(fromHex(id), FOOTER_ID_OFFSET);
  if (type === TYPE.fixed) return file.write(size, seal("footer", footer.fill(0xff, 16, 24)));

  const blockCount = Math.ceil(size / BLOCK_SIZE);
  const tableOffset = SECTOR_SIZE + HEADER_BYTES;
  const table = new Uint8Array(roundUp(4 * blockCount, SECTOR_SIZE)).fill(0xff);
  const header = new Uint8Array(HEADER_BYTES).fill(0xff, 8, 16);
  HEADER.encode(header, { tableOffset, version: VERSION, blockCount, blockSize: BLOCK_SIZE });
  const locatorData = parent ? describeParent(header, parent, tableOffset + table.length) : new Uint8Array();
  for (const part of [seal("footer", footer), seal("header", header), table, locatorData, footer]) {
    await file.write(file.size, part);
  }
}

/** @returns The sectors that the locator points to, which belong at `offset`. */
function describeParent(header: Uint8Array, parent: ParentLink, offset: number): Uint8Array {
  const path = encodeUtf16(parent.names[0].replace(/^(?!\.[\\/])/, "./").replaceAll("/", "\\"), true);
  const data = new Uint8Array(roundUp(path.length, SECTOR_SIZE));
  data.set(path);
  header.set(fromHex(parent.id!), PARENT.id);
  header.set(encodeUtf16(nameOf(parent.names[0]).slice(0, 255), false), PARENT.name);
  header.set(latin1("W2ru"), PARENT.locators);
  LOCATOR.encode(header.subarray(PARENT.locators), { space: data.length, length: path.length, offset });
  return data;
}
