import type { Ram } from "./ram.js";
import { MAX_CHAIN_LENGTH, type Chain, type Segment } from "./state.js";

// VIRTIO 1.2 §2.7.5.
export const DESCRIPTOR_SIZE = 16;
const VIRTQ_DESC_F_NEXT = 1;
const VIRTQ_DESC_F_WRITE = 2;
const VIRTQ_DESC_F_INDIRECT = 4;

/** Follows a chain from the descriptor table of a queue. Returns the problem if it is malformed. */
export function readChain(ram: Ram, queueTable: Segment, head: number, allowsIndirect: boolean): Chain | string {
  const chain: Chain = { head, readable: [], writable: [] };
  const bytes = new Uint8Array(DESCRIPTOR_SIZE);
  const descriptor = new DataView(bytes.buffer);
  let table = queueTable;
  let index = head;
  for (let count = 0; count < MAX_CHAIN_LENGTH; count++) {
    if (index * DESCRIPTOR_SIZE >= table.length) return `descriptor ${index} is past the end of its table`;
    ram.read(table.address + index * DESCRIPTOR_SIZE, bytes);
    const address = descriptor.getUint32(0, true) + descriptor.getUint32(4, true) * 2 ** 32;
    const length = descriptor.getUint32(8, true);
    const flags = descriptor.getUint16(12, true);
    if (!ram.holds(address, length)) return `${length} bytes at 0x${address.toString(16)} are not in RAM`;
    if (flags & VIRTQ_DESC_F_INDIRECT) {
      if (!allowsIndirect) return "an indirect descriptor is used, but that feature was not accepted";
      if (table !== queueTable) return "an indirect table refers to another one";
      if (flags & VIRTQ_DESC_F_NEXT) return "a descriptor is both indirect and chained";
      if (length % DESCRIPTOR_SIZE !== 0) return `an indirect table has ${length} bytes`;
      table = { address, length };
      index = 0;
      continue;
    }
    if (flags & VIRTQ_DESC_F_WRITE) chain.writable.push({ address, length });
    else if (chain.writable.length === 0) chain.readable.push({ address, length });
    else return "a readable descriptor follows a writable one";
    if (!(flags & VIRTQ_DESC_F_NEXT)) {
      return totalLength(chain.readable) + totalLength(chain.writable) < 2 ** 32 ? chain : "a chain holds over 4 GiB";
    }
    index = descriptor.getUint16(14, true);
  }
  return `a chain loops, or has more than ${MAX_CHAIN_LENGTH} descriptors`;
}

export function totalLength(segments: readonly Segment[]): number {
  return segments.reduce((sum, segment) => sum + segment.length, 0);
}

/** Pairs each piece of `bytes` with its address, when they lie `offset` bytes into the segments. */
export function forEachPiece(
  segments: readonly Segment[],
  offset: number,
  bytes: Uint8Array,
  visit: (address: number, piece: Uint8Array) => void,
): number {
  let skip = offset;
  let done = 0;
  for (const { address, length } of segments) {
    if (done === bytes.length) break;
    const count = Math.min(length - skip, bytes.length - done);
    if (count > 0) {
      visit(address + skip, bytes.subarray(done, done + count));
      done += count;
    }
    skip = Math.max(0, skip - length);
  }
  return done;
}
