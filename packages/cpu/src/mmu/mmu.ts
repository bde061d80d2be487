import type { Core } from "../engine/core.js";
import { VECTOR } from "../state/architecture.js";
import { Fault, PageFault, raise } from "../system/fault.js";
import { ACCESS } from "./access.js";
import { isCanonicalHalf, joinHalves } from "./halves.js";
import { FOUND, PAGE, PageWalk } from "./page-walk.js";
import { NO_STORAGE } from "./physical-pages.js";

/** Turns linear addresses, given as two signed halves, into offsets in storage, and keeps the TLB filled. */
export class Mmu {
  /** After `resolve` gave `NO_STORAGE`: the address to use on the bus. */
  physical = 0;
  walks = 0;
  private readonly core: Core;
  private readonly walk: PageWalk;

  constructor(core: Core) {
    this.core = core;
    this.walk = new PageWalk(core.state, core.pages);
  }

  /** Throws the fault that the access raises. Before a write to storage, call `PhysicalPages.prepareWrite`. */
  resolve(low: number, high: number, access: number): number {
    const cached = this.core.tlb.lookUp(low, high, access);
    if (cached !== NO_STORAGE) return cached;
    if (!isCanonicalHalf(high)) throw new Fault(access & ACCESS.STACK ? VECTOR.SS : VECTOR.GP);
    const error = this.walk.find(low, high, access, true);
    if (error !== FOUND) raise(new PageFault(error, joinHalves(low, high)));
    return this.enter(low, high, access);
  }

  /** Enters a page in the code TLB if it can be fetched from. It never faults. */
  prefetch(low: number, high: number, access: number): void {
    if (isCanonicalHalf(high) && this.walk.find(low, high, access, true) === FOUND) this.enter(low, high, access);
  }

  /** The offset in storage, or `NO_STORAGE`. The guest cannot tell that it was asked for. */
  peek(low: number, high: number, access: number): number {
    const { tlb, pages } = this.core;
    const cached = tlb.lookUp(low, high, access);
    if (cached !== NO_STORAGE || !isCanonicalHalf(high) || this.walk.find(low, high, access, false) !== FOUND)
      return cached;
    const page = pages.storageOf(this.walk.frame, false);
    return page === NO_STORAGE ? page : page + (low & 0xfff);
  }

  /** What the page tables say, whatever the rights. */
  physicalAddress(low: number, high: number): number | undefined {
    if (!isCanonicalHalf(high) || this.walk.find(low, high, ACCESS.READ, false) !== FOUND) return undefined;
    return this.core.pages.onBus(this.walk.frame) + (low & 0xfff);
  }

  /** What tells the code of a page with breakpoints from that of other mappings of it. */
  variantAt(low: number, high: number): number {
    return this.core.reporter?.probes.pageOf(joinHalves(low, high))?.variant ?? 0;
  }

  private isWatched(low: number, high: number, access: number): boolean {
    const { debug, reporter } = this.core;
    if (debug.isActive && debug.watchesPage(joinHalves(low, high), access)) return true;
    return (
      reporter !== undefined &&
      !(access & ACCESS.FETCH) &&
      reporter.listener.watchesData(joinHalves(low & ~0xfff, high))
    );
  }

  private enter(low: number, high: number, access: number): number {
    const { tlb, pages, code, host } = this.core;
    const { frame, properties } = this.walk;
    const isWrite = (access & ACCESS.WRITE) !== 0;
    const page = pages.storageOf(frame, isWrite);
    this.walks++;
    if (page === NO_STORAGE) {
      this.physical = pages.onBus(frame) + (low & 0xfff);
      return NO_STORAGE;
    }
    if (!this.isWatched(low, high, access)) {
      // A read brings the write tag along where a write would have nothing more to record.
      const isRecorded =
        isWrite || (properties & PAGE.DIRTY && tlb.isLogged(page) && pages.storageOf(frame, true) === page);
      const grantsWrites = isRecorded && !(access & ACCESS.FETCH) && !code.hasCode(page);
      if (isWrite) host.memory.markDirty(page);
      const variant = access & ACCESS.FETCH ? this.variantAt(low, high) : 0;
      tlb.fill(low, high, access, page, grantsWrites ? properties : properties & ~PAGE.WRITABLE, variant);
    }
    return page + (low & 0xfff);
  }
}
