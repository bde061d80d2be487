import type { DebugTarget } from "@vm/pdm";
import { DebugError } from "../errors.js";
import { checkLocation, checkOptions } from "./checks.js";
import { HitListener } from "./hit-listener.js";
import { BreakpointStore } from "./store.js";
import { MAX_CAPACITY, type Slot } from "./table.js";
import type {
  Breakpoint,
  BreakpointHandle,
  BreakpointHit,
  BreakpointLocation,
  BreakpointOptions,
  OwnerCallback,
  OwnerHandle,
} from "./types.js";

export interface BreakpointManagerOptions {
  /** Called for each hit that ends the processor's run, while that run is still on the stack. */
  onHalt?(hit: BreakpointHit): void;
  /** The most breakpoints at one time: by default 2,097,152, and up to 16,777,215. */
  readonly capacity?: number;
}

const DEBUG_REGISTERS = 4;

/**
 * The breakpoints of one engine. It becomes the target's listener with the first, and costs nothing until then.
 * Each method throws a {@link DebugError} for what it refuses.
 */
export class BreakpointManager {
  private readonly target: DebugTarget;
  private readonly capacity: number;
  private readonly store: BreakpointStore;
  private readonly listener: HitListener;
  private isListening = false;

  constructor(target: DebugTarget, options: BreakpointManagerOptions = {}) {
    const { capacity = 2 ** 21 } = options;
    if (!Number.isInteger(capacity) || capacity < 1 || capacity > MAX_CAPACITY) {
      throw new DebugError("DBGF_BAD_ARGUMENT", `The capacity must be from 1 to ${MAX_CAPACITY}, not ${capacity}.`);
    }
    this.target = target;
    this.capacity = capacity;
    this.store = new BreakpointStore(target);
    this.listener = new HitListener(this.store, (hit) => options.onHalt?.(hit));
  }

  /** How many breakpoints are set, enabled or not. */
  get size(): number {
    return this.store.table.size;
  }

  createOwner(callback: OwnerCallback): OwnerHandle {
    return this.store.owners.create(callback);
  }

  /** Refused while the owner has breakpoints. */
  destroyOwner(owner: OwnerHandle): void {
    this.store.owners.destroy(owner);
  }

  /** Each call makes a breakpoint with a count of its own, even where there is one already. */
  set(location: BreakpointLocation, options: BreakpointOptions = {}): BreakpointHandle {
    const { store } = this;
    checkLocation(location);
    checkOptions(options);
    const owner = options.owner === undefined ? undefined : store.owners.resolve(options.owner);
    if (this.size === this.capacity) {
      throw new DebugError("DBGF_TABLE_FULL", `The table is full, with ${this.capacity} breakpoints. Clear some.`);
    }
    if (location.kind === "register" && store.registersInUse === DEBUG_REGISTERS) {
      throw new DebugError("DBGF_TABLE_FULL", "All four debug registers are in use. The other kinds need none.");
    }
    if (!this.isListening) this.target.setListener(this.listener);
    this.isListening = true;
    const slot = store.add(location, options, owner);
    store.setEnabled(slot, options.enabled ?? true);
    return store.table.handleOf(slot);
  }

  clear(handle: BreakpointHandle): void {
    this.store.remove(this.resolve(handle));
  }

  enable(handle: BreakpointHandle): void {
    this.store.setEnabled(this.resolve(handle), true);
  }

  /** A disabled breakpoint keeps its count, and adds nothing to it. */
  disable(handle: BreakpointHandle): void {
    this.store.setEnabled(this.resolve(handle), false);
  }

  /** Each call collects the counts from the engine: to read many, use {@link BreakpointManager.enumerate}. */
  get(handle: BreakpointHandle): Breakpoint {
    const slot = this.resolve(handle);
    this.target.collectHits();
    return this.store.describe(slot);
  }

  /** All breakpoints, in no set order. They may be cleared on the way. */
  *enumerate(): IterableIterator<Breakpoint> {
    const { table } = this.store;
    this.target.collectHits();
    for (let slot = 1; slot < table.end; slot++) if (table.isUsed(slot)) yield this.store.describe(slot);
  }

  private resolve(handle: BreakpointHandle): Slot {
    const slot = this.store.table.slotOf(handle);
    if (slot !== 0) return slot;
    throw new DebugError("DBGF_BAD_HANDLE", `No breakpoint has the handle ${String(handle)}. It may be cleared.`);
  }
}
