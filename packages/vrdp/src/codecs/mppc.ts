// RDP 5.0 bulk compression, which is MPPC with 64 KiB of history: [MS-RDPBCGR] §3.1.8.
import { BitWriter } from "./bit-writer.js";

const [PACKET_COMPR_TYPE_64K, PACKET_COMPRESSED, PACKET_AT_FRONT] = [1, 0x20, 0x40];
/** Decoders refuse a packet that reaches the very end of their 65,536 bytes. */
const HISTORY_BYTES = 65_528;
const MIN_MATCH = 3;
const HASH_BITS = 14;
/** How many earlier places with the same three bytes are tried. More gain little, and cost the guest its time. */
const MAX_TRIES = 3;
/** After this many literals in a row, the search leaves out ever more places: noise costs little time. */
const LITERALS_PER_SKIP = 32;

/** A literal takes up to nine bits. */
const scratch = new Uint8Array(2 * HISTORY_BYTES);

export interface CompressedPacket {
  readonly flags: number;
  readonly bytes: Uint8Array;
}

/** Compresses the packets to one client, each with the help of those before it. */
export class BulkCompressor {
  private readonly history = new Uint8Array(HISTORY_BYTES);
  /** By hash, the latest place, and by place, the one before it. A stale entry only fails to match. */
  private readonly latest = new Uint16Array(1 << HASH_BITS);
  private readonly earlier = new Uint16Array(HISTORY_BYTES);
  private historyEnd = 0;
  private matchDistance = 0;

  /** @returns `undefined` if the packet would not shrink. It then goes as it is, and is no part of the history. */
  compress(packet: Uint8Array): CompressedPacket | undefined {
    const { history } = this;
    if (this.historyEnd + packet.length > HISTORY_BYTES) this.historyEnd = 0;
    const [start, end] = [this.historyEnd, this.historyEnd + packet.length];
    history.set(packet, start);
    const output = new BitWriter(scratch);
    for (let at = start, misses = 0; at < end;) {
      const length = this.findMatch(at, end);
      if (length >= MIN_MATCH) {
        writeCopy(output, this.matchDistance, length);
        for (let inner = at + 1; inner < at + Math.min(length, 16); inner++) this.remember(inner, end);
        at += length;
        misses = 0;
      } else {
        const next = Math.min(end, at + 1 + Math.floor(misses++ / LITERALS_PER_SKIP));
        for (; at < next; at++) writeLiteral(output, history[at]);
      }
    }
    const bytes = output.finish();
    if (bytes.length + 1 >= packet.length) return undefined;
    this.historyEnd = end;
    return { flags: PACKET_COMPR_TYPE_64K | PACKET_COMPRESSED | (start === 0 ? PACKET_AT_FRONT : 0), bytes };
  }

  /** The length of the longest repetition that starts here. It sets `matchDistance`. */
  private findMatch(at: number, end: number): number {
    const { history, earlier } = this;
    let longest = 0;
    let from = this.remember(at, end);
    for (let tries = 0, limit = at; tries < MAX_TRIES && from < limit; tries++, limit = from, from = earlier[from]) {
      if (history[from + longest] !== history[at + longest]) continue;
      let length = 0;
      while (at + length < end && history[from + length] === history[at + length]) length++;
      if (length <= longest) continue;
      longest = length;
      this.matchDistance = at - from;
      if (at + length === end) break;
    }
    return longest;
  }

  /** @returns The last place before this one that had the same hash, or any other if there is none. */
  private remember(at: number, end: number): number {
    if (at + MIN_MATCH > end) return at;
    const { history, latest } = this;
    const triple = history[at] | (history[at + 1] << 8) | (history[at + 2] << 16);
    const hash = Math.imul(triple, 0x9e3779b1) >>> (32 - HASH_BITS);
    const before = (this.earlier[at] = latest[hash]);
    latest[hash] = at;
    return before;
  }
}

/** §3.1.8.4.2.1. */
function writeLiteral(output: BitWriter, byte: number): void {
  if (byte < 0x80) output.write(byte, 8);
  else output.write(0x100 | (byte & 0x7f), 9);
}

/** §3.1.8.4.2.2. A length of N + 1 bits is N - 1 ones, a zero, and its lower N bits. */
function writeCopy(output: BitWriter, distance: number, length: number): void {
  if (distance < 64) output.write((0b11111 << 6) | distance, 11);
  else if (distance < 320) output.write((0b11110 << 8) | (distance - 64), 13);
  else if (distance < 2368) output.write((0b1110 << 11) | (distance - 320), 15);
  else output.write((0b110 << 16) | (distance - 2368), 19);
  if (length === MIN_MATCH) return output.write(0, 1);
  const lowerBits = 31 - Math.clz32(length);
  output.write((1 << lowerBits) - 2, lowerBits);
  output.write(length - (1 << lowerBits), lowerBits);
}
