import type { SegmentState } from "@vm/pdm";
import { STRUCT } from "./abi.js";
import type { Struct } from "./struct.js";

const { kvm_segment: SEGMENT } = STRUCT;

/** Where each field lies in `SegmentState.attributes`: its first bit and its mask. */
const ATTRIBUTES = [
  [SEGMENT.type, 0, 15],
  [SEGMENT.s, 4, 1],
  [SEGMENT.dpl, 5, 3],
  [SEGMENT.present, 7, 1],
  [SEGMENT.avl, 12, 1],
  [SEGMENT.l, 13, 1],
  [SEGMENT.db, 14, 1],
  [SEGMENT.g, 15, 1],
] as const;
const PRESENT = 0x80;
const BUSY = 2;

export function readSegment(struct: Struct): SegmentState {
  let attributes = 0;
  for (const [field, shift, mask] of ATTRIBUTES) attributes |= (struct.get(field, 1) & mask) << shift;
  if (struct.get(SEGMENT.unusable, 1)) attributes &= ~PRESENT;
  const selector = struct.get(SEGMENT.selector, 2);
  return { selector, base: struct.get64(SEGMENT.base), limit: struct.get(SEGMENT.limit, 4), attributes };
}

export function writeSegment(struct: Struct, segment: SegmentState): void {
  const { selector, base, limit, attributes } = segment;
  struct.set(SEGMENT.selector, 2, selector).set64(SEGMENT.base, base).set(SEGMENT.limit, 4, limit);
  for (const [field, shift, mask] of ATTRIBUTES) struct.set(field, 1, (attributes >> shift) & mask);
  struct.set(SEGMENT.unusable, 1, Number(!(attributes & PRESENT)));
  // No instruction depends on this bit, but Intel's entry checks do: SDM vol. 3C, "Checks on Guest Segment Registers".
  if (limit > 0xf_ffff) struct.set(SEGMENT.g, 1, 1);
  else if ((limit & 0xfff) !== 0xfff) struct.set(SEGMENT.g, 1, 0);
}

/**
 * VT-x enters only with a busy task in TR. AMD's processors hold it without that bit, which KVM adds when it is read,
 * and QEMU's emulation of them aborts if it is there.
 */
export function taskRegisterFor(usesAmdV: boolean, segment: SegmentState): SegmentState {
  return { ...segment, attributes: usesAmdV ? segment.attributes & ~BUSY : segment.attributes | BUSY };
}
