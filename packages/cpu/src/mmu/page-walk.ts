import { CR0, CR4, EFER, PHYSICAL_ADDRESS_BITS } from "../state/architecture.js";
import type { CpuState } from "../state/cpu-state.js";
import { STATE } from "../state/layout.js";
import { ACCESS } from "./access.js";
import { NO_STORAGE, type PhysicalPages } from "./physical-pages.js";

/** The low half of a paging-structure entry. Intel SDM vol. 3A, §4.3 to §4.5. */
export const PAGE = {
  PRESENT: 1,
  WRITABLE: 2,
  USER: 4,
  ACCESSED: 0x20,
  DIRTY: 0x40,
  LARGE: 0x80,
  GLOBAL: 0x100,
} as const;

/** The error code of a page fault, §4.7. */
const ERROR = { PROTECTION: 1, WRITE: 2, USER: 4, RESERVED: 8, FETCH: 16 } as const;

const NO_EXECUTE = 1 << 31;
const HIGH_ADDRESS = (1 << (PHYSICAL_ADDRESS_BITS - 32)) - 1;
const FOUR_GIB = 2 ** 32;

export const FOUND = -1;

/** Walks the page tables. Linear addresses come as two 32-bit halves, and results in fields, to keep BigInt out. */
export class PageWalk {
  /** The physical address of the 4 KiB page that the last walk found. */
  frame = 0;
  /** `WRITABLE` if this privilege may write it, and `DIRTY`, `LARGE` and `GLOBAL` where they apply. */
  properties = 0;
  private readonly state: CpuState;
  private readonly pages: PhysicalPages;

  constructor(state: CpuState, pages: PhysicalPages) {
    this.state = state;
    this.pages = pages;
  }

  /**
   * @param marks - Set the accessed and dirty bits, as an access by the guest does.
   * @returns `FOUND`, or the error code of the page fault.
   */
  find(low: number, high: number, access: number, marks: boolean): number {
    const { state } = this;
    const { words, cr0, cr4, efer } = state;
    if (!(cr0 & CR0.PG)) {
      this.frame = (low & ~0xfff) >>> 0;
      this.properties = PAGE.WRITABLE | PAGE.DIRTY;
      return FOUND;
    }
    const isWide = (cr4 & CR4.PAE) !== 0;
    const hasNoExecute = isWide && (efer & EFER.NXE) !== 0;
    const error =
      (access & ACCESS.WRITE ? ERROR.WRITE : 0) |
      (access & ACCESS.USER ? ERROR.USER : 0) |
      (access & ACCESS.FETCH && hasNoExecute ? ERROR.FETCH : 0);
    const reservedHigh = ((efer & EFER.LMA ? 0xf_ffff : ~NO_EXECUTE) & ~HIGH_ADDRESS) | (hasNoExecute ? 0 : NO_EXECUTE);

    // Four-level paging starts at CR3 and PAE paging at a PDPTE. Both have 9 bits a level; 32-bit paging has 10.
    const indexBits = isWide ? 9 : 10;
    let shift = efer & EFER.LMA ? 39 : 12 + indexBits;
    const root = isWide && !(efer & EFER.LMA) ? STATE.pdptes + 8 * (low >>> 30) : STATE.cr3;
    let entry = state.get32(root);
    let entryHigh = isWide ? state.get32(root + 4) : 0;
    if (root !== STATE.cr3 && !(entry & PAGE.PRESENT)) return error;

    let rights = PAGE.WRITABLE | PAGE.USER;
    let forbidsFetch = 0;
    for (; ; shift -= indexBits) {
      const index =
        (shift >= 32 ? high >>> (shift - 32) : (low >>> shift) | (high << (32 - shift))) & ((1 << indexBits) - 1);
      const table = this.pages.storageOf(((entry & ~0xfff) >>> 0) + (entryHigh & HIGH_ADDRESS) * FOUR_GIB, false);
      if (table === NO_STORAGE) return error;
      const slot = (table >>> 2) + (isWide ? 2 * index : index);
      entry = words[slot];
      entryHigh = isWide ? words[slot + 1] : 0;
      if (!(entry & PAGE.PRESENT)) return error;

      const isLarge = shift > 12 && (entry & PAGE.LARGE) !== 0 && (isWide || (cr4 & CR4.PSE) !== 0);
      const isReserved = isLarge && (shift > 22 || (entry & (isWide ? 0x1f_e000 : 0x20_0000)) !== 0);
      if (isReserved || entryHigh & reservedHigh) return error | ERROR.PROTECTION | ERROR.RESERVED;
      rights &= entry;
      forbidsFetch |= entryHigh & NO_EXECUTE;
      if (shift > 12 && !isLarge) {
        if (marks) this.mark(slot, PAGE.ACCESSED);
        continue;
      }

      if (!(access & ACCESS.USER) && !(cr0 & CR0.WP)) rights |= PAGE.WRITABLE;
      const needed = (access & ACCESS.USER ? PAGE.USER : 0) | (access & ACCESS.WRITE ? PAGE.WRITABLE : 0);
      if ((rights & needed) !== needed || (access & ACCESS.FETCH && forbidsFetch)) return error | ERROR.PROTECTION;
      if (marks) this.mark(slot, access & ACCESS.WRITE ? PAGE.ACCESSED | PAGE.DIRTY : PAGE.ACCESSED);

      // With PSE-36, bits 13 to 20 of a 4 MiB page's entry are bits 32 to 39 of its address.
      const upper = isLarge && !isWide ? entry >>> 13 : entryHigh;
      const inPage = (1 << shift) - 1;
      this.frame = (((entry & ~inPage) | (low & inPage & ~0xfff)) >>> 0) + (upper & HIGH_ADDRESS) * FOUR_GIB;
      const kept = words[slot] & (cr4 & CR4.PGE ? PAGE.DIRTY | PAGE.GLOBAL : PAGE.DIRTY);
      this.properties = (rights & PAGE.WRITABLE) | kept | (isLarge ? PAGE.LARGE : 0);
      return FOUND;
    }
  }

  private mark(slot: number, bits: number): void {
    const { words } = this.state;
    if ((words[slot] & bits) !== bits && this.pages.prepareTableWrite(4 * slot)) words[slot] |= bits;
  }
}
