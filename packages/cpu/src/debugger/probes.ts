import type { DebugListener } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { PROBE_COUNTER_COUNT, PROBE_COUNTERS } from "../state/layout.js";

const MAX_ALLOWANCE = 2 ** 31 - 1;
/** A variant sits above the eight bits of the mode in a block's key. */
const MAX_VARIANT = 2 ** 23;

/** A breakpoint in code that has been decoded. */
interface Probe {
  readonly address: bigint;
  /** The address of a u32 that generated code counts down. At zero the instruction runs alone. */
  readonly counter: number;
  /** What the counter was when its hits were last handed over. */
  allowance: number;
}

/** A linear page with breakpoints. It gets blocks and translations of its own, which no other mapping shares. */
export interface ProbedPage {
  readonly address: bigint;
  readonly variant: number;
  /** By offset in the page. */
  readonly probes: Map<number, Probe>;
  /** The pages of storage that it was decoded from. */
  readonly storage: Set<number>;
}

/** The debugger's execution breakpoints. Only those that decoding has met take any memory here. */
export class Probes {
  private readonly core: Core;
  private readonly listener: DebugListener;
  private readonly pages = new Map<bigint, ProbedPage>();
  private readonly freeCounters: number[] = [];
  private usedCounters = 0;
  private lastVariant = 0;

  constructor(core: Core, listener: DebugListener) {
    this.core = core;
    this.listener = listener;
  }

  /** A block could take a counter for each byte of a page. */
  get isFull(): boolean {
    const counters = this.usedCounters - this.freeCounters.length;
    return counters + 0x1000 > PROBE_COUNTER_COUNT || this.lastVariant >= MAX_VARIANT;
  }

  /** `undefined` if the page of this address has no breakpoint. */
  pageOf(linear: bigint): ProbedPage | undefined {
    const address = linear & ~0xfffn;
    if (!this.listener.hasBreakpoints(address)) return undefined;
    let page = this.pages.get(address);
    if (!page)
      this.pages.set(address, (page = { address, variant: ++this.lastVariant, probes: new Map(), storage: new Set() }));
    return page;
  }

  /** The address of the counter for an instruction, or 0 if it has no breakpoint. */
  counterAt(page: ProbedPage, offset: number): number {
    return this.probeAt(page, offset)?.counter ?? 0;
  }

  /** Counts a hit as generated code would. Returns true if the listener has to be told of it instead. */
  hit(address: bigint): boolean {
    const { state } = this.core;
    const page = this.pageOf(address);
    const probe = page && this.probeAt(page, Number(address & 0xfffn));
    if (!probe) return false;
    if (state.get32(probe.counter) === 0) this.renew(probe);
    if (state.get32(probe.counter) === 0) return true;
    state.set32(probe.counter, state.get32(probe.counter) - 1);
    return false;
  }

  collectAll(): void {
    for (const page of this.pages.values()) for (const probe of page.probes.values()) this.collect(probe);
  }

  /** Hands over the page's hits, and drops its code. */
  drop(linear: bigint): void {
    const page = this.pages.get(linear & ~0xfffn);
    if (!page) return;
    const { code } = this.core;
    this.pages.delete(page.address);
    for (const probe of page.probes.values()) {
      this.collect(probe);
      this.freeCounters.push(probe.counter);
    }
    for (const storage of page.storage) if (code.hasCode(storage)) code.dropPage(storage);
  }

  clear(): void {
    for (const address of [...this.pages.keys()]) this.drop(address);
    this.lastVariant = 0;
    this.core.tlb.flushAll();
  }

  private probeAt(page: ProbedPage, offset: number): Probe | undefined {
    let probe = page.probes.get(offset);
    const address = page.address + BigInt(offset);
    if (!probe && this.listener.silentHits(address) !== undefined) {
      probe = { address, counter: this.freeCounters.pop() ?? PROBE_COUNTERS + 4 * this.usedCounters++, allowance: 0 };
      this.core.state.set32(probe.counter, 0);
      page.probes.set(offset, probe);
    }
    return probe;
  }

  private renew(probe: Probe): void {
    this.collect(probe);
    probe.allowance = Math.min(this.listener.silentHits(probe.address) ?? 0, MAX_ALLOWANCE);
    this.core.state.set32(probe.counter, probe.allowance);
  }

  private collect(probe: Probe): void {
    const remaining = this.core.state.get32(probe.counter);
    const hits = probe.allowance - remaining;
    probe.allowance = remaining;
    if (hits > 0) this.listener.addHits(probe.address, hits);
  }
}
