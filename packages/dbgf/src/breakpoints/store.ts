import type { DebugTarget } from "@vm/pdm";
import { highHalf, joinHalves, lowHalf, PAGE_BYTES, pageOf } from "../address.js";
import { AddressIndex } from "./address-index.js";
import { Owners, type Owner } from "./owners.js";
import { PageCounts } from "./page-counts.js";
import { RangeIndex, rangeOf, type WatchedRange } from "./range-index.js";
import { BreakpointTable, COUNT, FLAG, OWNER_SHIFT, WORD, type Slot } from "./table.js";
import type { Breakpoint, BreakpointLocation, BreakpointOptions } from "./types.js";

const PHASE_FLAGS = { before: FLAG.before, after: FLAG.after, both: FLAG.before | FLAG.after };

/** The breakpoints by slot. The indexes hold those that are enabled, and the target is told of each change to them. */
export class BreakpointStore {
  readonly table = new BreakpointTable();
  readonly owners = new Owners();
  readonly code = new AddressIndex(this.table);
  readonly codePages = new PageCounts();
  readonly ranges = { linear: new RangeIndex(), port: new RangeIndex(), mmio: new RangeIndex() };
  registersInUse = 0;
  private readonly target: DebugTarget;
  /** What a slot has no room for. A plain execution breakpoint has nothing here. */
  private readonly details = new Map<Slot, { location: BreakpointLocation; range: WatchedRange | undefined }>();

  constructor(target: DebugTarget) {
    this.target = target;
  }

  /** It starts disabled. */
  add(location: BreakpointLocation, options: BreakpointOptions, owner: Owner | undefined): Slot {
    const { table } = this;
    const slot = table.allocate();
    table.setWord(slot, WORD.addressLow, lowHalf(location.address));
    table.setWord(slot, WORD.addressHigh, highHalf(location.address));
    table.setWord(slot, WORD.flags, PHASE_FLAGS[options.when ?? "before"] | ((owner?.index ?? 0) << OWNER_SHIFT));
    table.setCount(slot, COUNT.hits, 0);
    table.setCount(slot, COUNT.triggerAt, options.triggerAt ?? 1);
    table.setCount(slot, COUNT.disableAt, options.disableAt ?? Infinity);
    table.setUserArgument(slot, options.userArgument);
    if (owner) owner.breakpointCount++;
    if (location.kind === "register") this.registersInUse++;
    if (location.kind !== "execution") {
      this.details.set(slot, { location: Object.freeze({ ...location }), range: rangeOf(slot, location) });
    }
    return slot;
  }

  remove(slot: Slot): void {
    this.setEnabled(slot, false);
    const owner = this.ownerOf(slot);
    if (owner) owner.breakpointCount--;
    if (this.details.get(slot)?.location.kind === "register") this.registersInUse--;
    this.details.delete(slot);
    this.table.free(slot);
  }

  setEnabled(slot: Slot, enabled: boolean): void {
    if (this.has(slot, FLAG.enabled) === enabled) return;
    const range = this.details.get(slot)?.range;
    if (range) this.indexRange(range, enabled);
    else this.indexCode(slot, enabled);
    this.table.setWord(slot, WORD.flags, this.table.word(slot, WORD.flags) ^ FLAG.enabled);
  }

  has(slot: Slot, flag: number): boolean {
    return (this.table.word(slot, WORD.flags) & flag) !== 0;
  }

  ownerOf(slot: Slot): Owner | undefined {
    return this.owners.at(this.table.word(slot, WORD.flags) >>> OWNER_SHIFT);
  }

  describe(slot: Slot): Breakpoint {
    const { table } = this;
    const address = joinHalves(table.word(slot, WORD.addressHigh), table.word(slot, WORD.addressLow));
    return {
      handle: table.handleOf(slot),
      location: this.details.get(slot)?.location ?? { kind: "execution", address },
      owner: this.ownerOf(slot)?.handle,
      userArgument: table.userArgument(slot),
      when: !this.has(slot, FLAG.after) ? "before" : this.has(slot, FLAG.before) ? "both" : "after",
      triggerAt: table.count(slot, COUNT.triggerAt),
      disableAt: table.count(slot, COUNT.disableAt),
      enabled: this.has(slot, FLAG.enabled),
      hits: table.count(slot, COUNT.hits),
    };
  }

  private indexCode(slot: Slot, enabled: boolean): void {
    const high = this.table.word(slot, WORD.addressHigh);
    const low = this.table.word(slot, WORD.addressLow);
    // First, so that the hits that the target still holds go to the breakpoints that were there to have them.
    this.target.pageChanged(joinHalves(high, low));
    if (enabled) {
      this.code.add(slot);
      this.codePages.add(high, low);
    } else {
      this.code.remove(slot);
      this.codePages.remove(high, low);
    }
  }

  private indexRange(range: WatchedRange, enabled: boolean): void {
    const { ranges, target } = this;
    if (enabled) ranges[range.space].add(range);
    else ranges[range.space].remove(range);
    if (range.space !== "linear") target.watchDevices({ ports: !ranges.port.isEmpty, mmio: !ranges.mmio.isEmpty });
    else for (let page = pageOf(range.first); page <= range.last; page += PAGE_BYTES) target.pageChanged(page);
  }
}
