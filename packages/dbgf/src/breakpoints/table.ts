import type { BreakpointHandle } from "./types.js";

/** A breakpoint's place in the table. Slot 0 is never used, so that a link of 0 means none. */
export type Slot = number;

/** A slot is 56 bytes: these eight 32-bit words, then the three doubles of {@link COUNT}. */
export const WORD = {
  addressLow: 0,
  addressHigh: 1,
  /** The two subtrees in the address index. */
  child0: 2,
  child1: 3,
  /** The ring of breakpoints at one address. `next` also links the free slots. */
  next: 4,
  previous: 5,
  /** It is odd while the slot is in use. */
  generation: 6,
  flags: 7,
} as const;
export const COUNT = { hits: 4, triggerAt: 5, disableAt: 6 } as const;
export const FLAG = { enabled: 1, before: 2, after: 4 } as const;
/** The rest of the flags is the owner's index. */
export const OWNER_SHIFT = 3;

export type Word = (typeof WORD)[keyof typeof WORD];
type Count = (typeof COUNT)[keyof typeof COUNT];

const SLOT_WORDS = 14;
const SLOT_COUNTS = SLOT_WORDS / 2;
const CHUNK_SHIFT = 16;
const CHUNK_SLOTS = 1 << CHUNK_SHIFT;
const IN_CHUNK = CHUNK_SLOTS - 1;
/** A handle is a generation above a slot, in the 53 bits of a number. */
const HANDLE_SLOTS = 2 ** 24;
const GENERATIONS = 2 ** 29;

export const MAX_CAPACITY = HANDLE_SLOTS - 1;

/** The breakpoints' records, in chunks that are allocated as needed and never move. */
export class BreakpointTable {
  size = 0;
  /** No slot from here on was ever used. */
  end: Slot = 1;
  private readonly words: Uint32Array[] = [];
  private readonly counts: Float64Array[] = [];
  private readonly userArguments: (unknown[] | undefined)[] = [];
  private firstFree: Slot = 0;

  allocate(): Slot {
    const slot = this.firstFree || this.end++;
    if (slot >>> CHUNK_SHIFT === this.words.length) this.addChunk();
    this.firstFree = this.word(slot, WORD.next);
    this.setWord(slot, WORD.generation, this.word(slot, WORD.generation) + 1);
    this.size++;
    return slot;
  }

  free(slot: Slot): void {
    const generation = this.word(slot, WORD.generation) + 1;
    this.setWord(slot, WORD.generation, generation);
    this.setUserArgument(slot, undefined);
    this.size--;
    if (generation === GENERATIONS) return; // Its next handle would not fit.
    this.setWord(slot, WORD.next, this.firstFree);
    this.firstFree = slot;
  }

  isUsed(slot: Slot): boolean {
    return (this.word(slot, WORD.generation) & 1) === 1;
  }

  handleOf(slot: Slot): BreakpointHandle {
    return (this.word(slot, WORD.generation) * HANDLE_SLOTS + slot) as BreakpointHandle;
  }

  /** 0 if the handle is stale, or no handle. */
  slotOf(handle: BreakpointHandle): Slot {
    if (!Number.isSafeInteger(handle) || handle < 0) return 0;
    const slot = handle % HANDLE_SLOTS;
    return slot > 0 && slot < this.end && this.isUsed(slot) && this.handleOf(slot) === handle ? slot : 0;
  }

  word(slot: Slot, word: Word): number {
    return this.words[slot >>> CHUNK_SHIFT][(slot & IN_CHUNK) * SLOT_WORDS + word];
  }

  setWord(slot: Slot, word: Word, value: number): void {
    this.words[slot >>> CHUNK_SHIFT][(slot & IN_CHUNK) * SLOT_WORDS + word] = value;
  }

  count(slot: Slot, count: Count): number {
    return this.counts[slot >>> CHUNK_SHIFT][(slot & IN_CHUNK) * SLOT_COUNTS + count];
  }

  setCount(slot: Slot, count: Count, value: number): void {
    this.counts[slot >>> CHUNK_SHIFT][(slot & IN_CHUNK) * SLOT_COUNTS + count] = value;
  }

  userArgument(slot: Slot): unknown {
    return this.userArguments[slot >>> CHUNK_SHIFT]?.[slot & IN_CHUNK];
  }

  setUserArgument(slot: Slot, value: unknown): void {
    if (value === undefined && this.userArgument(slot) === undefined) return;
    (this.userArguments[slot >>> CHUNK_SHIFT] ??= new Array<unknown>(CHUNK_SLOTS))[slot & IN_CHUNK] = value;
  }

  private addChunk(): void {
    const words = new Uint32Array(CHUNK_SLOTS * SLOT_WORDS);
    this.words.push(words);
    this.counts.push(new Float64Array(words.buffer));
  }
}
