/** Those who want to hear of something. */
export class Listeners<Value> {
  private readonly entries = new Set<{ readonly listener: (value: Value) => void }>();

  /** @returns A function that ends the listening. */
  add(listener: (value: Value) => void): () => void {
    const entry = { listener };
    this.entries.add(entry);
    return () => void this.entries.delete(entry);
  }

  tell(value: Value): void {
    for (const entry of [...this.entries]) if (this.entries.has(entry)) entry.listener(value);
  }
}
