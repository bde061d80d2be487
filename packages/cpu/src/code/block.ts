import type { ProbedPage } from "../debugger/probes.js";
import type { Translation } from "./translation.js";

/** A block ends at a transfer, before a page boundary, or after so many instructions. */
export const MAX_BLOCK_INSTRUCTIONS = 32;

/** The header of a block in linear memory, which the dispatcher reads. All fields are 32 bits wide. */
export const BLOCK = {
  /** The key: where the first byte lies in storage, and the mode that it was decoded in, under its variant. */
  storage: 0,
  mode: 4,
  /** The next block of the hash chain, or 0. */
  next: 8,
  /** The translation that can start here, or 0: its table entry, its entry point and this block's offset in it. */
  function: 12,
  entryPoint: 16,
  entryOffset: 20,
  /** For an instruction that straddles two pages, which is a block of its own: the second page in storage. Else 0. */
  secondPage: 24,
  length: 28,
  instructionCount: 32,
  /** How often it was interpreted. */
  heat: 36,
  /** The block that came after it last time. It is a guess, which saves a search. */
  follower: 40,
  /** Where it went: distances from its start, each xor `SUCCESSOR_MARK`, in slots chosen by a hash. */
  successors: 48,
  /** A record for each instruction follows. */
  records: 80,
} as const;

export const SUCCESSOR_SLOTS = 8;
/** Tells a distance of zero from an empty slot. */
export const SUCCESSOR_MARK = 1 << 31;

/** What TypeScript keeps of a decoded block. */
export interface Block {
  /** The address of its header. */
  readonly address: number;
  readonly storage: number;
  readonly secondPage: number;
  readonly mode: number;
  /** The linear page whose breakpoints it has, if any. */
  readonly probed: ProbedPage | undefined;
  readonly length: number;
  readonly instructionCount: number;
  /** The translation that starts here. */
  translation: Translation | undefined;
  /** How many translations have held a copy of it. */
  copies: number;
  /** A translation starts here, or will once it is compiled. */
  hasEntry: boolean;
  /** How many generous translations have started here. */
  revisions: number;
}

/** What a block is made from. */
export type BlockSource = Pick<Block, "storage" | "secondPage" | "mode" | "probed">;
