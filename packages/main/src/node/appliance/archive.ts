// An OVA is a tar archive (DSP0243 §5.3). Nothing is ever unpacked by its name: members are read where they lie.
import { type FileHandle, open } from "node:fs/promises";
import { Header } from "tar/header";
import { Pax } from "tar/pax";
import { badAppliance, quote } from "../../appliance/errors.js";
import { memberName } from "../../appliance/names.js";
import { chunksOf, contentsOf, type FileRange, type Transfer } from "./file-range.js";

const BLOCK_BYTES = 512;
const MAX_ENTRIES = 10_000;
const MAX_EXTENDED_HEADER_BYTES = 2 ** 16;
const GZIP_MAGIC = 0x1f8b;

const paddingAfter = (size: number): number => (BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES;

function decodeHeader(block: Buffer, extended: Pax | undefined): Header | undefined {
  try {
    const header = new Header(block, 0, extended);
    return header.nullBlock || (header.cksumValid && Number.isSafeInteger(header.size ?? 0)) ? header : undefined;
  } catch {
    return undefined; // A number is out of range.
  }
}

function notAnArchive(block: Buffer, offset: number): Error {
  if (offset > 0) return badAppliance(`The archive is damaged at byte ${offset}.`);
  if (block.readUInt16BE(0) !== GZIP_MAGIC) return badAppliance("It is neither an OVF descriptor nor a tar archive.");
  return badAppliance("It is compressed with gzip. Unpack it with tar -xzf, and import the .ovf file.");
}

async function* entriesOf(path: string, file: FileHandle): AsyncGenerator<{ header: Header; range: FileRange }> {
  const { size: archiveSize } = await file.stat();
  let extended: Pax | undefined;
  for (let offset = 0, count = 0; offset < archiveSize; count++) {
    if (count === MAX_ENTRIES) throw badAppliance(`The archive has over ${MAX_ENTRIES} entries.`);
    const { buffer: block } = await file.read(Buffer.alloc(BLOCK_BYTES), 0, BLOCK_BYTES, offset);
    const header = decodeHeader(block, extended);
    if (!header) throw notAnArchive(block, offset);
    if (header.nullBlock) return;
    const range = { path, offset: offset + BLOCK_BYTES, size: header.size ?? 0 };
    if (range.offset + range.size > archiveSize) {
      throw badAppliance(`The archive ends within ${quote(header.path ?? "")}. Copy or download it again.`);
    }
    if (header.type === "ExtendedHeader" || header.type === "NextFileHasLongPath") {
      if (range.size > MAX_EXTENDED_HEADER_BYTES) throw notAnArchive(block, range.offset);
      const text = (await contentsOf(range)).toString();
      extended = header.type === "ExtendedHeader" ? Pax.parse(text, extended) : new Pax({ path: text.split("\0")[0] });
    } else {
      extended = undefined;
      yield { header, range };
    }
    offset = range.offset + range.size + paddingAfter(range.size);
  }
}

/** The archive's files by name, in their order. A link, a device or a name that leads outside spoils it all. */
export async function indexArchive(path: string): Promise<Map<string, FileRange>> {
  const members = new Map<string, FileRange>();
  const file = await open(path);
  try {
    for await (const { header, range } of entriesOf(path, file)) {
      if (header.type === "Directory" || header.type === "GlobalExtendedHeader") continue;
      const name = memberName(header.path ?? "");
      if (!/^(Old|Contiguous)?File$/.test(header.type)) {
        throw badAppliance(`The archive's entry ${quote(name)} is not a plain file (its type is ${header.type}).`);
      }
      if (members.has(name)) throw badAppliance(`The archive holds ${quote(name)} twice.`);
      members.set(name, range);
    }
  } finally {
    await file.close();
  }
  return members;
}

/** The bytes of an archive of these files. */
export async function* packArchive(members: Map<string, FileRange>, transfer: Transfer): AsyncGenerator<Uint8Array> {
  for (const [path, range] of members) {
    const header = new Header({ path, size: range.size, mode: 0o644, uid: 0, gid: 0, mtime: new Date(), type: "File" });
    const block = Buffer.alloc(BLOCK_BYTES);
    header.encode(block);
    // OVF allows only plain USTAR, so an extended header is the last resort, for a name that does not fit.
    if (new Header(block).path !== path) yield new Pax({ path }).encode();
    yield block;
    yield* chunksOf(range, transfer);
    yield Buffer.alloc(paddingAfter(range.size));
  }
  yield Buffer.alloc(2 * BLOCK_BYTES);
}
