import type { Block } from "../code/block.js";
import type { Instruction } from "../decoder/instruction.js";

/** V8's optimiser takes more than twice as long for a function twice the size. */
export const MAX_REGION_INSTRUCTIONS = 1000;
/** Each has a bit in a mask. */
export const MAX_REGION_PAGES = 30;

/** A page that a region has code from, and where the region expects it. */
export interface RegionPage {
  /** How far its linear address is from the region's base. */
  readonly offset: number;
  readonly storage: number;
  readonly variant: number;
  readonly bit: number;
}

/** A copy of a block in a region. A block of a function that is inlined has one for each call. */
export interface Node {
  readonly block: Block;
  readonly instructions: readonly Instruction[];
  /** How far its instruction pointer is from the region's base, which is that of the first node. */
  readonly offset: number;
  /** The bits of the pages that it lies in. */
  readonly pages: number;
  /** It belongs to an inlined call, and so cannot be entered from outside. */
  readonly isInlined: boolean;
  /** Where it can go without leaving the region. */
  readonly successors: Node[];
  /** It ends with a call that is not inlined. Its one successor is where that returns to. */
  awaitsReturn: boolean;
  /** The dispatcher can start here. */
  isEntry: boolean;
}

/** Hot code that becomes one WebAssembly function. It runs at any address where its pages are as far apart as here. */
export interface Region {
  readonly mode: number;
  readonly nodes: readonly Node[];
  readonly pages: readonly RegionPage[];
}
