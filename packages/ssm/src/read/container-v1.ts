import { Unzlib } from "fflate";
import { END_MAGIC, FILE_MAGIC_BYTES, UNIT_MAGIC } from "../format/layout.js";
import { buildInfo, legacyBlockHeader, legacyHeader, legacyUnitHeader } from "../format/structures.js";
import type { Input } from "../io/input.js";
import { FINAL_PASS } from "../units/unit.js";
import { decodeBuildInfo, decodeName, expectEndOfStream, isNameSize, UNIT_ENDED } from "./container.js";
import type { Container, Piece, RecordParser, SavedStateHeader, StoredUnit } from "./container.js";

const METHOD_STORED = 2;
const METHOD_ZLIB = 3;
const METHOD_LZF = 5;
/** "ZV". */
const BLOCK_MAGIC = 0x565a;
const MAX_PACKED_BYTES = 16374;
const MAX_BLOCK_BYTES = 32768;
/** Deflate expands up to a thousandfold, so it is fed in small steps. */
const ZLIB_STEP_BYTES = 1024;
/** A reserved word and a machine UUID, both zero. */
const BLANK_HEADER_BYTES = 20;

/** Reads formats 1.1 and 1.2, which have one checksum for the whole file, and no passes, records or directory. */
export class ContainerV1 implements Container {
  readonly header: SavedStateHeader;
  private readonly input: Input;
  private readonly fileSize: number;

  static async open(input: Input, format: "1.1" | "1.2"): Promise<ContainerV1> {
    const { fileSize, crc } = legacyHeader.decode(await input.read(legacyHeader.size));
    // The CRC starts here but covers only the file's size less the whole header, so it misses the last bytes.
    input.restartChecksum(0, fileSize - BLANK_HEADER_BYTES - (format === "1.2" ? buildInfo.size : 0));
    if ((await input.read(BLANK_HEADER_BYTES)).some((byte) => byte !== 0)) {
      throw input.error("SSM_MALFORMED", "The file header is damaged: a reserved field is set", 0);
    }
    const build = format === "1.2" ? decodeBuildInfo(input, await input.read(buildInfo.size)) : undefined;
    return new ContainerV1(input, { format, writtenByVirtualBox: true, live: false, build, crc }, fileSize);
  }

  private constructor(input: Input, header: SavedStateHeader, fileSize: number) {
    this.input = input;
    this.header = header;
    this.fileSize = fileSize;
  }

  async nextUnit(): Promise<StoredUnit | undefined> {
    const { input } = this;
    const { offset } = input;
    const stored = legacyUnitHeader.decode(await input.read(legacyUnitHeader.size));
    const { magic, unitBytes, version, instance, nameBytes } = stored;
    input.unit = undefined;
    if (magic === END_MAGIC && unitBytes === legacyUnitHeader.size && version + instance + nameBytes === 0) {
      await this.checkEnd();
      return undefined;
    }
    const name = isNameSize(nameBytes) ? decodeName(await input.read(nameBytes)) : undefined;
    if (name !== undefined) input.unit = { name, instance };
    const end = offset + unitBytes;
    if (magic !== UNIT_MAGIC || name === undefined || end < input.offset || end > this.fileSize) {
      throw input.error("SSM_MALFORMED", "A unit's header is damaged", offset);
    }
    return { name, instance, version, pass: FINAL_PASS, offset, parseRecord: dataParser(input, end) };
  }

  async rewind(): Promise<void> {
    this.input.seek(FILE_MAGIC_BYTES);
    this.input.unit = undefined;
    await ContainerV1.open(this.input, this.header.format as "1.1" | "1.2");
  }

  private async checkEnd(): Promise<void> {
    const { input } = this;
    if (input.offset !== this.fileSize) {
      throw input.error("SSM_MALFORMED", `The header gives the file's size as ${this.fileSize}, which is not its end`);
    }
    if (input.checksum() !== this.header.crc) {
      throw input.error("SSM_BAD_CHECKSUM", "The file is damaged: its one checksum does not match");
    }
    await expectEndOfStream(input);
  }
}

/** A unit is empty, or a method byte and then data up to `end`. */
function dataParser(input: Input, end: number): RecordParser {
  let parseData: RecordParser | undefined;
  return (emit) => {
    if (input.offset === end) return UNIT_ENDED;
    if (input.buffered === 0) return 1;
    if (parseData) return parseData(emit);
    const method = input.peek(0);
    if (method === METHOD_LZF) parseData = lzfParser(input, end);
    else if (method === METHOD_STORED) parseData = storedParser(input, end);
    else if (method === METHOD_ZLIB) parseData = zlibParser(input, end);
    else throw input.error("SSM_MALFORMED", `The data is damaged: ${method} is no method of compression`);
    input.skip(1);
    return 0;
  };
}

function rawPiece(stored: Uint8Array, offset: number): Piece {
  return { kind: "raw", stored, size: stored.length, offset };
}

function storedParser(input: Input, end: number): RecordParser {
  return (emit) => {
    const { offset } = input;
    emit(rawPiece(input.take(Math.min(input.buffered, end - offset)), offset));
    return 0;
  };
}

function zlibParser(input: Input, end: number): RecordParser {
  const inflater = new Unzlib();
  return (emit) => {
    const { offset } = input;
    const length = Math.min(ZLIB_STEP_BYTES, end - offset);
    if (input.buffered < length) return length;
    const outputs: Uint8Array[] = [];
    inflater.ondata = (data): void => void outputs.push(data);
    try {
      inflater.push(input.take(length), input.offset === end);
    } catch {
      throw input.error("SSM_MALFORMED", "The data is damaged: it is no valid zlib stream", offset);
    }
    for (const data of outputs) if (data.length > 0) emit(rawPiece(data, offset));
    return 0;
  };
}

function lzfParser(input: Input, end: number): RecordParser {
  let block: { packedBytes: number; size: number; offset: number } | undefined;
  return (emit) => {
    const wanted = block?.packedBytes ?? legacyBlockHeader.size;
    if (input.buffered < wanted) return wanted;
    if (block) {
      emit({ kind: "lzf", stored: input.take(wanted), size: block.size, offset: block.offset });
      block = undefined;
      return 0;
    }
    const { offset } = input;
    const { magic, packedBytes, reserved, size } = legacyBlockHeader.decode(input.take(wanted));
    const fits = packedBytes > 0 && packedBytes <= Math.min(MAX_PACKED_BYTES, end - input.offset);
    if (magic !== BLOCK_MAGIC || reserved !== 0 || !fits || size === 0 || size > MAX_BLOCK_BYTES) {
      throw input.error("SSM_MALFORMED", "The data is damaged: a block has a bad header", offset);
    }
    block = { packedBytes, size, offset };
    return 0;
  };
}
