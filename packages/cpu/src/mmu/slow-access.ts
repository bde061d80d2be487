import type { Reporter } from "../debugger/reporter.js";
import type { Core } from "../engine/core.js";
import { VECTOR } from "../state/architecture.js";
import { RUN } from "../state/layout.js";
import { MODE } from "../state/mode.js";
import { Fault, RUN_ALONE } from "../system/fault.js";
import { ACCESS } from "./access.js";
import { joinHalves } from "./halves.js";
import { NO_STORAGE } from "./physical-pages.js";
import { Span } from "./span.js";

/** The one slow path of generated code: TLB misses, MMIO, two pages, writes to code, watchpoints and alignment. */
export class SlowAccess {
  private readonly core: Core;
  private readonly span: Span;

  constructor(core: Core) {
    this.core = core;
    this.span = new Span(core);
  }

  /**
   * Returns where the bytes are: in storage, or else in `RUN.bounce`. A plain write has put its bytes there, and is
   * done when this returns. A read that is also a write ends with `finishWrite` if it got `RUN.bounce`.
   */
  begin(low: number, high: number, detail: number): number {
    const { core, span } = this;
    const { mode } = core.state;
    const size = detail & ACCESS.SIZE;
    const access = mode & MODE.USER ? detail | ACCESS.USER : detail;
    const hitsCode = span.resolve(low, high, size, access, !(mode & MODE.CODE_64));
    if (mode & MODE.CHECK_ALIGNMENT && size <= 10 && low & (alignmentOf(size) - 1)) throw new Fault(VECTOR.AC);
    if (!core.isAlone && (hitsCode || (core.host.deterministic && span.usesBus))) throw RUN_ALONE;
    if (core.debug.isActive && this.watch(joinHalves(low, high), size, access) && access & ACCESS.PROBE)
      return RUN.bounce;

    if (core.reporter && this.report(core.reporter, low, high, access) && access & ACCESS.PROBE) return RUN.bounce;

    const { storage } = span;
    if (access & ACCESS.PROBE) return storage === NO_STORAGE ? RUN.bounce : this.direct(storage, access);
    if (span.usesBus) core.state.set32(RUN.busAccesses, core.state.get32(RUN.busAccesses) + 1);
    if (!(access & ACCESS.READ)) this.finishWrite();
    else if (storage !== NO_STORAGE) return storage;
    else span.read(RUN.bounce);
    return RUN.bounce;
  }

  finishWrite(): void {
    this.span.write(RUN.bounce);
  }

  /** A probe's pointer allows writes to the rest of the page, which no one would check for code. */
  private direct(storage: number, access: number): number {
    return access & ACCESS.WRITE && this.core.code.hasCode(storage) ? RUN.bounce : storage;
  }

  /** Returns whether the debugger watches the page. */
  private report(reporter: Reporter, low: number, high: number, access: number): boolean {
    // A page that got into the TLB is neither watched nor MMIO.
    const isCached = this.core.tlb.lookUp(low, high, access & ACCESS.USER) !== NO_STORAGE;
    if (isCached && this.span.storage !== NO_STORAGE) return false;
    const [address, size] = [joinHalves(low, high), access & ACCESS.SIZE];
    const isWatched = reporter.watches(address, size);
    if (access & ACCESS.PROBE) return isWatched;
    if (isWatched) reporter.beforeAccess("linear", address, size, access);
    if (this.core.watched.mmio)
      this.span.forEachOnBus((physical, length) => reporter.beforeAccess("mmio", BigInt(physical), length, access));
    return isWatched;
  }

  /** Returns whether the guest watches the page. */
  private watch(address: bigint, size: number, access: number): boolean {
    const { core } = this;
    const hits = core.debug.hits(address, size, access);
    if (hits && !core.isAlone) throw RUN_ALONE;
    if (!(access & ACCESS.PROBE)) core.debug.trapLater(hits);
    return core.debug.watchesPage(address, access);
  }
}

/** Intel SDM vol. 3A, table 6-7. */
function alignmentOf(size: number): number {
  return size === 10 ? 8 : size;
}
