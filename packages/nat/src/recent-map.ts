/** A map of bounded size that forgets the entry that was set longest ago. */
export class RecentMap<Key, Value> extends Map<Key, Value> {
  private readonly capacity: number;
  private readonly onEviction: ((value: Value) => void) | undefined;

  constructor(capacity: number, onEviction?: (value: Value) => void) {
    super();
    this.capacity = capacity;
    this.onEviction = onEviction;
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    if (this.size === this.capacity) {
      const [[oldestKey, oldest]] = this;
      this.delete(oldestKey);
      this.onEviction?.(oldest);
    }
    return super.set(key, value);
  }
}
