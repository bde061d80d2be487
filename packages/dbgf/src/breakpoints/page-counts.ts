import { mix } from "../address.js";

/** An entry is the two halves of a page's address and its count, which is 0 where the entry is empty. */
const [HIGH, LOW, COUNT, ENTRY_WORDS] = [0, 1, 2, 3];
const MAX_LOAD = 0.7;

/** How many breakpoints each page has: a hash table with linear probing. Any address stands for its page. */
export class PageCounts {
  private entries = new Uint32Array(256 * ENTRY_WORDS);
  private mask = 255;
  private pages = 0;

  has(high: number, low: number): boolean {
    return this.entries[this.probe(high, low >>> 12) + COUNT] !== 0;
  }

  add(high: number, low: number): void {
    if (this.pages > this.mask * MAX_LOAD) this.grow();
    const at = this.probe(high, low >>> 12);
    if (this.entries[at + COUNT] === 0) this.pages++;
    this.store(at, high, low >>> 12, this.entries[at + COUNT] + 1);
  }

  remove(high: number, low: number): void {
    const { entries } = this;
    const at = this.probe(high, low >>> 12);
    if (--entries[at + COUNT] !== 0) return;
    this.pages--;
    // The gap would hide the entries that were placed past it.
    for (let later = this.after(at); entries[later + COUNT] !== 0; later = this.after(later)) {
      const count = entries[later + COUNT];
      entries[later + COUNT] = 0;
      this.place(entries[later + HIGH], entries[later + LOW], count);
    }
  }

  /** Where the page's entry is, or would go. */
  private probe(high: number, page: number): number {
    const { entries } = this;
    let at = (mix(high, page) & this.mask) * ENTRY_WORDS;
    while (entries[at + COUNT] !== 0 && (entries[at + LOW] !== page || entries[at + HIGH] !== high))
      at = this.after(at);
    return at;
  }

  private after(at: number): number {
    return at + ENTRY_WORDS === this.entries.length ? 0 : at + ENTRY_WORDS;
  }

  private place(high: number, page: number, count: number): void {
    this.store(this.probe(high, page), high, page, count);
  }

  private store(at: number, high: number, page: number, count: number): void {
    this.entries[at + HIGH] = high;
    this.entries[at + LOW] = page;
    this.entries[at + COUNT] = count;
  }

  private grow(): void {
    const old = this.entries;
    this.entries = new Uint32Array(2 * old.length);
    this.mask = 2 * this.mask + 1;
    for (let at = 0; at < old.length; at += ENTRY_WORDS) {
      if (old[at + COUNT] !== 0) this.place(old[at + HIGH], old[at + LOW], old[at + COUNT]);
    }
  }
}
