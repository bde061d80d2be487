/** A first-in, first-out run of bytes or samples that is always contiguous. */
export class Queue<Items extends Uint8Array | Float64Array> {
  private storage: Items;
  private start = 0;
  private end = 0;

  constructor(private readonly Storage: new (length: number) => Items) {
    this.storage = new Storage(0);
  }

  get length(): number {
    return this.end - this.start;
  }

  push(items: Items): void {
    if (this.end + items.length > this.storage.length) {
      const kept = this.peek();
      const needed = 2 * (kept.length + items.length);
      if (needed > this.storage.length) this.storage = new this.Storage(needed);
      this.storage.set(kept);
      this.start = 0;
      this.end = kept.length;
    }
    this.storage.set(items, this.end);
    this.end += items.length;
  }

  /** Everything queued, as a view that is valid until the next push. */
  peek(): Items {
    return this.storage.subarray(this.start, this.end) as Items;
  }

  /** Removes up to `count` items. The view is valid until the next push. */
  take(count: number = this.length): Items {
    const taken = this.storage.subarray(this.start, Math.min(this.start + count, this.end)) as Items;
    this.start += taken.length;
    return taken;
  }
}
