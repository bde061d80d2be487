import type { GuestMemory, MemoryRange } from "@vm/pdm";
import type { CodeCache } from "../code/code-cache.js";

export const NO_STORAGE = -1;

const A20 = 1 << 20;

/** Finds the storage behind physical addresses. */
export class PhysicalPages {
  private readonly memory: GuestMemory;
  private readonly code: CodeCache;
  /** Nearly every look-up is in the same range as the one before. */
  private recent: MemoryRange | undefined;

  constructor(memory: GuestMemory, code: CodeCache) {
    this.memory = memory;
    this.code = code;
  }

  forgetMap(): void {
    this.recent = undefined;
  }

  /** The address as the bus sees it, behind the A20 gate. */
  onBus(address: number): number {
    return this.memory.a20Enabled ? address : address - (address & A20);
  }

  /** The offset in storage of a page, or `NO_STORAGE` if accesses to it have to go over the bus. */
  storageOf(frame: number, forWrite: boolean): number {
    const address = this.onBus(frame);
    let range = this.recent;
    if (!range || address < range.start || address >= range.end) range = this.recent = this.memory.rangeAt(address);
    if (!range || range.kind === "mmio" || address + 0x1000 > range.end) return NO_STORAGE;
    return forWrite && range.kind === "rom" ? NO_STORAGE : address + range.toStorage;
  }

  /** Precedes a change to the page-table entry that was just looked up. In ROM there is none. */
  prepareTableWrite(storage: number): boolean {
    if (this.recent?.kind !== "ram") return false;
    this.prepareWrite(storage, 1);
    return true;
  }

  /** Precedes a write, within one page, that does not go through the TLB. Returns whether it hits decoded code. */
  prepareWrite(storage: number, length: number): boolean {
    this.memory.markDirty(storage);
    return this.code.noticeWrite(storage, length);
  }
}
