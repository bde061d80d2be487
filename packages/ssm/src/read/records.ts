import * as layout from "../format/layout.js";
import { terminator } from "../format/structures.js";
import type { Input } from "../io/input.js";
import { UNIT_ENDED, type Piece, type RecordParser } from "./container.js";

/** Parses the records of the format 2.0 unit whose data the input stands at. */
export function recordParser(input: Input, checksummed: boolean, maxRecordBytes: number): RecordParser {
  const dataOffset = input.offset;
  // A raw record may claim 2 GiB, so it is passed on as its bytes arrive.
  let rawBytesLeft = 0;

  function malformed(problem: string): Error {
    return input.error("SSM_MALFORMED", `The data is damaged: ${problem}`);
  }

  function parseRaw(emit: (piece: Piece) => void): number {
    const size = Math.min(rawBytesLeft, input.buffered);
    if (size === 0) return 1;
    rawBytesLeft -= size;
    const { offset } = input;
    emit({ kind: "raw", stored: input.take(size), size, offset });
    return 0;
  }

  function parseTerminator(): number {
    if (input.peek(1) !== terminator.size) throw malformed("the terminator has the wrong length");
    if (input.buffered < layout.TERMINATOR_BYTES) return layout.TERMINATOR_BYTES;
    const { offset } = input;
    input.skip(2);
    const expectedCrc = checksummed ? input.checksum() : 0;
    const { flags, streamCrc, unitBytes } = terminator.decode(input.take(terminator.size));
    if (streamCrc !== expectedCrc) {
      const problem = `The data is damaged: the checksum of bytes ${dataOffset} to ${offset} does not match`;
      throw input.error("SSM_BAD_CHECKSUM", problem, offset);
    }
    if (flags !== Number(checksummed) || unitBytes !== input.offset - dataOffset) {
      throw input.error("SSM_MALFORMED", "The data is damaged: the terminator has the wrong flags or size", offset);
    }
    return UNIT_ENDED;
  }

  /** The length has the bit layout of UTF-8. Only its two- and three-byte forms may be longer than needed. */
  function decodeLength(lengthBytes: number): number {
    if (lengthBytes === 1) return input.peek(1);
    let length = input.peek(1) & (0x7f >> lengthBytes);
    for (let i = 2; i <= lengthBytes; i++) {
      if (input.peek(i) >> 6 !== 2) throw malformed("a record's length is badly encoded");
      length = (length << 6) | (input.peek(i) & 0x3f);
    }
    if (lengthBytes > 3 && length < 1 << (5 * lengthBytes - 4)) throw malformed("a record's length is badly encoded");
    return length;
  }

  function parsePacked(
    kind: "lzf" | "zeros",
    headerBytes: number,
    length: number,
    emit: (piece: Piece) => void,
  ): number {
    if (kind === "zeros" ? length !== 1 : length < 2 || length - 1 > maxRecordBytes) {
      throw malformed(`a compressed record claims ${length} bytes`);
    }
    if (input.buffered < headerBytes + length) return headerBytes + length;
    const size = input.peek(headerBytes) * 1024;
    if (size === 0 || size > maxRecordBytes || length - 1 > size) throw malformed(`a record expands to ${size} bytes`);
    const { offset } = input;
    input.skip(headerBytes + 1);
    emit({ kind, stored: input.take(length - 1), size, offset });
    return 0;
  }

  return (emit) => {
    if (rawBytesLeft > 0) return parseRaw(emit);
    if (input.buffered < 2) return 2;
    if (input.peek(0) === layout.TAG_TERMINATOR) return parseTerminator();
    const tag = input.peek(0) | layout.TAG_IMPORTANT;
    if (tag < layout.TAG_RAW || tag > layout.TAG_ZEROS)
      throw malformed(`0x${input.peek(0).toString(16)} starts no record`);

    const leadingOnes = Math.clz32(~(input.peek(1) << 24));
    if (leadingOnes === 1 || leadingOnes > 6) throw malformed("a record's length is badly encoded");
    const headerBytes = 1 + Math.max(leadingOnes, 1);
    if (input.buffered < headerBytes) return headerBytes;
    const length = decodeLength(headerBytes - 1);
    if (tag !== layout.TAG_RAW) return parsePacked(tag === layout.TAG_LZF ? "lzf" : "zeros", headerBytes, length, emit);
    input.skip(headerBytes);
    rawBytesLeft = length;
    return 0;
  };
}
