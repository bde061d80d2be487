import { DebugError } from "../errors.js";
import type { OwnerCallback, OwnerHandle } from "./types.js";

export interface Owner {
  readonly handle: OwnerHandle;
  /** What a breakpoint's record holds of it, from 1. */
  readonly index: number;
  readonly callback: OwnerCallback;
  breakpointCount: number;
}

const MAX_OWNERS = 0x1_0000;

export class Owners {
  private readonly byHandle = new Map<OwnerHandle, Owner>();
  private readonly byIndex: (Owner | undefined)[] = [undefined];
  private readonly freeIndexes: number[] = [];
  private lastHandle = 0;

  create(callback: OwnerCallback): OwnerHandle {
    if (typeof callback !== "function") throw new DebugError("DBGF_BAD_ARGUMENT", "An owner needs a callback.");
    if (this.byHandle.size === MAX_OWNERS) {
      throw new DebugError("DBGF_TABLE_FULL", `There are ${MAX_OWNERS} owners, which is the limit. Destroy some.`);
    }
    const handle = ++this.lastHandle as OwnerHandle;
    const owner = { handle, index: this.freeIndexes.pop() ?? this.byIndex.length, callback, breakpointCount: 0 };
    this.byHandle.set(handle, owner);
    this.byIndex[owner.index] = owner;
    return handle;
  }

  destroy(handle: OwnerHandle): void {
    const { index, breakpointCount } = this.resolve(handle);
    if (breakpointCount > 0) {
      throw new DebugError(
        "DBGF_OWNER_BUSY",
        `The owner still has breakpoints (${breakpointCount}). Clear them first.`,
      );
    }
    this.byHandle.delete(handle);
    this.byIndex[index] = undefined;
    this.freeIndexes.push(index);
  }

  resolve(handle: OwnerHandle): Owner {
    const owner = this.byHandle.get(handle);
    if (!owner) throw new DebugError("DBGF_BAD_HANDLE", `No owner has the handle ${handle}. It may be destroyed.`);
    return owner;
  }

  at(index: number): Owner | undefined {
    return this.byIndex[index];
  }
}
