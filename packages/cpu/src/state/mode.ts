import { CODE_TLB, DATA_TLB, EMPTY_TLB } from "./layout.js";

/** All that decoding and generated code take for granted about the processor. It is part of each block's key. */
export const MODE = {
  /** 64-bit code. */
  CODE_64: 1 << 0,
  /** 32-bit code. With neither bit, code is 16-bit. */
  CODE_32: 1 << 1,
  /** Outside 64-bit code, the stack pointer is ESP and not SP. */
  STACK_32: 1 << 2,
  /** 32-bit code in which CS, SS, DS and ES span all 4 GiB, so that only paging can refuse an access through them. */
  FLAT: 1 << 3,
  /** Real or virtual-8086 mode. */
  REAL_ADDRESSING: 1 << 4,
  /** Privilege level 3. */
  USER: 1 << 5,
  CHECK_ALIGNMENT: 1 << 6,
} as const;

/** In a block's key, the variant of its page lies above the mode. */
export const VARIANT_SHIFT = 8;

/** The code segment has a base and a limit that matter. */
export function isSegmented(mode: number): boolean {
  return (mode & (MODE.CODE_64 | MODE.FLAT)) === 0;
}

/** The size of the stack pointer in bytes. */
export function stackSize(mode: number): number {
  return mode & MODE.CODE_64 ? 8 : mode & MODE.STACK_32 ? 4 : 2;
}

export function dataTlbOf(mode: number): number {
  if (mode & MODE.CHECK_ALIGNMENT) return EMPTY_TLB;
  return mode & MODE.USER ? DATA_TLB.user : DATA_TLB.supervisor;
}

export function codeTlbOf(mode: number): number {
  return mode & MODE.USER ? CODE_TLB.user : CODE_TLB.supervisor;
}
