import type { DebugAccess } from "@vm/pdm";
import type { Slot } from "./table.js";
import { ACCESS, type BreakpointLocation } from "./types.js";

/** The accesses that one breakpoint waits for. */
export interface WatchedRange {
  readonly slot: Slot;
  readonly space: DebugAccess["space"];
  readonly first: bigint;
  readonly last: bigint;
  readonly access: number;
}

/** `undefined` for a breakpoint on code. */
export function rangeOf(slot: Slot, location: BreakpointLocation): WatchedRange | undefined {
  if (location.kind === "execution") return undefined;
  const extent = { slot, first: location.address, last: location.address + BigInt(location.size - 1) };
  if (location.kind !== "register") {
    return { ...extent, space: location.kind === "data" ? "linear" : location.kind, access: location.access };
  }
  const { condition } = location;
  if (condition === "execute") return undefined;
  const access = condition === "write" ? ACCESS.WRITE : ACCESS.ANY;
  return { ...extent, space: condition === "io" ? "port" : "linear", access };
}

/** The {@link ACCESS} bits that an access has. */
export function maskOf({ size, reads, writes }: DebugAccess): number {
  const width = size === 1 || size === 2 || size === 4 || size === 8 ? size : ACCESS.READ_OTHER;
  return (reads ? width : 0) | (writes ? width * ACCESS.WRITE_BYTE : 0);
}

/**
 * Ranges of any size in one address space. It is a stack of grids whose cells are a page, 256 pages, and so on. A
 * range goes in the finest grid where it covers at most two cells, so a search looks at a cell or two of each.
 */
export class RangeIndex {
  /** By the logarithm of the size of a cell, then by the cell's number. Nothing in it is empty. */
  private readonly grids = new Map<bigint, Map<bigint, Set<WatchedRange>>>();

  get isEmpty(): boolean {
    return this.grids.size === 0;
  }

  add(range: WatchedRange): void {
    const shift = gridFor(range);
    const grid = this.grids.get(shift) ?? new Map<bigint, Set<WatchedRange>>();
    this.grids.set(shift, grid);
    for (const cell of [range.first >> shift, range.last >> shift]) {
      grid.set(cell, (grid.get(cell) ?? new Set<WatchedRange>()).add(range));
    }
  }

  remove(range: WatchedRange): void {
    const shift = gridFor(range);
    const grid = this.grids.get(shift);
    for (const cell of [range.first >> shift, range.last >> shift]) {
      const ranges = grid?.get(cell);
      if (ranges?.delete(range) && ranges.size === 0) grid?.delete(cell);
    }
    if (grid?.size === 0) this.grids.delete(shift);
  }

  /** The ranges that have a byte from `first` to `last`, each once. */
  overlapping(first: bigint, last: bigint): WatchedRange[] {
    const found: WatchedRange[] = [];
    for (const [shift, grid] of this.grids) {
      for (let cell = first >> shift; cell <= last >> shift; cell++) {
        for (const range of grid.get(cell) ?? []) {
          if (range.first > last || range.last < first) continue;
          const firstShared = range.first > first ? range.first : first;
          if (firstShared >> shift === cell) found.push(range);
        }
      }
    }
    return found;
  }
}

function gridFor({ first, last }: WatchedRange): bigint {
  let shift = 12n;
  while ((last - first) >> shift > 0n) shift += 8n;
  return shift;
}
