import type { ProbedPage } from "../debugger/probes.js";
import type { Translation } from "./translation.js";

/** A block ends at a transfer, before a page boundary, or where a record could not count any further. */
export const MAX_BLOCK_INSTRUCTIONS = 32;
export const MAX_INSTRUCTION_OFFSET = 255;

/** The header of a block in linear memory. Fields are 32 bits wide, and those that each run reads come last. */
export const BLOCK = {
  /** Where it went: distances from its start, each xor `SUCCESSOR_MARK`, in slots chosen by a hash. */
  successors: 0,
  /** Its index among the `Block` objects. */
  id: 32,
  /** The entry point of its translation, and this block's offset in that. */
  entryPoint: 36,
  entryOffset: 40,
  /** The next block of the hash chain, or 0. */
  next: 44,
  /** The key: where the first byte lies in storage, and the mode that it was decoded in, under its variant. */
  storage: 48,
  mode: 52,
  /** The table entry of the translation that can start here, or 0, and that of the function that runs the records. */
  function: 56,
  interpreter: 60,
  /** For an instruction that straddles two pages, which is a block of its own: the second page in storage. Else 0. */
  secondPage: 64,
  length: 68,
  instructionCount: 72,
  /** What interpreting it has cost so far, and `RUN.age` when it last ran. */
  heat: 76,
  age: 80,
  /** Guesses, which save a search: the block that came next after it last fell through, and after it last jumped. */
  followers: 84,
  /** A record for each instruction follows. */
  records: 96,
} as const;

export const SUCCESSOR_SLOTS = 8;
/** Tells a distance of zero from an empty slot. */
export const SUCCESSOR_MARK = 1 << 31;

/** How a translation reaches memory. Each way is slower than the one before, and retreats less often. */
export const CAUTION = { NONE: 0, SEPARATE_LOOK_UPS: 1, CALLS_SLOW_PATH: 2 } as const;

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
  /** One of `CAUTION`. It rises each time that a translation of the block keeps retreating. */
  caution: number;
}

/** What a block is made from. */
export type BlockSource = Pick<Block, "storage" | "secondPage" | "mode" | "probed">;
