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
  shift: 5,
} as const;

/** An epoch sits above the eight bits of the mode. */
const EPOCH_STEP = 1 << 8;

/** Empties the dispatcher's cache of jumps, by starting a new epoch. */
export class JumpCache {
  private readonly words: Int32Array;

  constructor(words: Int32Array) {
    this.words = words;
    this.forgetAll();
  }

  /** A page has left the code TLB of this privilege. */
  forget(isUser: boolean): void {
    const epoch = RUN.jumpEpochs / 4 + Number(isUser);
    if ((this.words[epoch] = (this.words[epoch] + EPOCH_STEP) | 0) !== 0) return;
    this.words.fill(0, JUMP_CACHE / 4, (JUMP_CACHE + (JUMP_CACHE_ENTRIES << JUMP.shift)) / 4);
    this.words[epoch] = EPOCH_STEP;
  }

  forgetAll(): void {
    this.forget(false);
    this.forget(true);
  }
}
