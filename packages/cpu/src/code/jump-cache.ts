import { JUMP_CACHE, JUMP_CACHE_ENTRIES, RUN } from "../state/layout.js";

/**
 * An entry takes an instruction pointer straight to a translation. It holds only while its stamp, the mode together
 * with the epoch of that privilege, is the current one.
 */
export const JUMP = {
  /** u64 each. */
  ip: 0,
  base: 8,
  /** u32 each. */
  stamp: 16,
  function: 20,
  entryPoint: 24,
  /** Counts the jumps through this entry. */
  uses: 28,
  shift: 5,
} as const;

/** An epoch sits above the eight bits of the mode. */
const EPOCH_STEP = 1 << 8;
const FIRST_WORD = JUMP_CACHE / 4;
const ENTRY_WORDS = 1 << (JUMP.shift - 2);
const END_WORD = FIRST_WORD + JUMP_CACHE_ENTRIES * ENTRY_WORDS;

/** Keeps the dispatcher's cache of jumps true. */
export class JumpCache {
  private readonly words: Int32Array;
  /** What `cool` has taken off the entries. */
  private formerUses = 0;

  constructor(words: Int32Array) {
    this.words = words;
    this.forget(false);
    this.forget(true);
  }

  /** How often translations were entered. */
  get uses(): number {
    let sum = this.formerUses;
    for (let entry = FIRST_WORD; entry < END_WORD; entry += ENTRY_WORDS) sum += this.words[entry + JUMP.uses / 4] >>> 0;
    return sum;
  }

  /** Halves the uses. */
  cool(): void {
    const { words } = this;
    for (let field = FIRST_WORD + JUMP.uses / 4; field < END_WORD; field += ENTRY_WORDS) {
      const uses = words[field] >>> 0;
      words[field] = uses >>> 1;
      this.formerUses += uses - (uses >>> 1);
    }
  }

  /** A page has left the code TLB of this privilege. */
  forget(isUser: boolean): void {
    const epoch = RUN.jumpEpochs / 4 + Number(isUser);
    if ((this.words[epoch] = (this.words[epoch] + EPOCH_STEP) | 0) !== 0) return;
    this.words.fill(0, FIRST_WORD, END_WORD);
    this.words[epoch] = EPOCH_STEP;
  }

  /** Drops the jumps to one entry of the function table. */
  forgetFunction(tableEntry: number): void {
    const { words } = this;
    for (let entry = FIRST_WORD; entry < END_WORD; entry += ENTRY_WORDS) {
      if (words[entry + JUMP.function / 4] === tableEntry) words[entry + JUMP.stamp / 4] = 0;
    }
  }
}
