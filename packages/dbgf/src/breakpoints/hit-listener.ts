import type { DebugAccess, DebugAction, DebugListener } from "@vm/pdm";
import { highHalf, lowHalf, PAGE_BYTES } from "../address.js";
import { DebugError } from "../errors.js";
import { maskOf } from "./range-index.js";
import type { BreakpointStore } from "./store.js";
import { COUNT, FLAG, type Slot } from "./table.js";
import type { BreakpointHandle, BreakpointHit } from "./types.js";

interface Trigger {
  readonly handle: BreakpointHandle;
  readonly access: DebugAccess | undefined;
}

/** Answers the engine's questions, counts the hits, and calls the owners. */
export class HitListener implements DebugListener {
  private readonly store: BreakpointStore;
  private readonly onHalt: (hit: BreakpointHit) => void;
  /** For each processor, what triggers when its instruction is done. */
  private readonly following: Trigger[][] = [];

  constructor(store: BreakpointStore, onHalt: (hit: BreakpointHit) => void) {
    this.store = store;
    this.onHalt = onHalt;
  }

  hasBreakpoints(page: bigint): boolean {
    return this.store.codePages.has(highHalf(page), lowHalf(page));
  }

  watchesData(page: bigint): boolean {
    const { linear } = this.store.ranges;
    return !linear.isEmpty && linear.overlapping(page, page + PAGE_BYTES - 1n).length > 0;
  }

  silentHits(address: bigint): number | undefined {
    const { table } = this.store;
    let fewest: number | undefined;
    for (const slot of this.slotsAt(address)) {
      const left = table.count(slot, COUNT.triggerAt) - table.count(slot, COUNT.hits) - 1;
      fewest = Math.min(fewest ?? Infinity, Math.max(0, left));
    }
    return fewest;
  }

  addHits(address: bigint, count: number): void {
    const { table } = this.store;
    for (const slot of this.slotsAt(address)) table.setCount(slot, COUNT.hits, table.count(slot, COUNT.hits) + count);
  }

  beforeInstruction(processor: number, address: bigint): DebugAction {
    // Anything left is from an instruction that was halted at, and then abandoned.
    this.following[processor] = [];
    return this.hit(processor, this.slotsAt(address), undefined);
  }

  beforeAccess(processor: number, access: DebugAccess): DebugAction {
    const { space, address, size } = access;
    const mask = maskOf(access);
    const ranges = this.store.ranges[space].overlapping(address, address + BigInt(size - 1));
    const slots = ranges.filter((range) => range.access & mask).map(({ slot }) => slot);
    return slots.length === 0 ? "continue" : this.hit(processor, slots, access);
  }

  afterInstruction(processor: number): "continue" | "halt" {
    return this.trigger(processor, this.following[processor]?.splice(0) ?? [], "after") ? "halt" : "continue";
  }

  private slotsAt(address: bigint): Slot[] {
    const { code } = this.store;
    const first = code.find(highHalf(address), lowHalf(address));
    const slots = [];
    for (let slot = first; slot !== 0; slot = code.next(slot, first)) slots.push(slot);
    return slots;
  }

  /** All are counted before any owner is called, since an owner may change the breakpoints. */
  private hit(processor: number, slots: Slot[], access: DebugAccess | undefined): DebugAction {
    const { store } = this;
    const { table } = store;
    const before: Trigger[] = [];
    const after = (this.following[processor] ??= []);
    for (const slot of slots) {
      const hits = table.count(slot, COUNT.hits) + 1;
      table.setCount(slot, COUNT.hits, hits);
      if (hits < table.count(slot, COUNT.triggerAt)) continue;
      if (hits >= table.count(slot, COUNT.disableAt)) store.setEnabled(slot, false);
      const trigger = { handle: table.handleOf(slot), access };
      if (store.has(slot, FLAG.before)) before.push(trigger);
      if (store.has(slot, FLAG.after)) after.push(trigger);
    }
    if (this.trigger(processor, before, "before")) return "halt";
    return after.length > 0 ? "follow" : "continue";
  }

  /** @returns Whether to halt. */
  private trigger(processor: number, triggers: Trigger[], phase: BreakpointHit["phase"]): boolean {
    let halts = false;
    for (const { handle, access } of triggers) {
      const slot = this.store.table.slotOf(handle);
      if (slot === 0) continue;
      const halt = this.askOwner(slot, { breakpoint: this.store.describe(slot), processor, phase, access });
      if (halt) this.onHalt(halt);
      halts ||= halt !== undefined;
    }
    return halts;
  }

  /** An owner's failure must not unwind through the engine, so it halts. @returns The reason to halt, if any. */
  private askOwner(slot: Slot, hit: BreakpointHit): BreakpointHit | undefined {
    const owner = this.store.ownerOf(slot);
    try {
      const answer: unknown = owner ? owner.callback(hit) : "halt";
      if (answer === "continue") return undefined;
      if (answer === "halt") return hit;
      throw new DebugError("DBGF_BAD_ARGUMENT", `An owner must answer "continue" or "halt", not ${String(answer)}.`);
    } catch (error) {
      return { ...hit, error };
    }
  }
}
