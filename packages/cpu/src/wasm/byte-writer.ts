/** A growing buffer with the number encodings of the WebAssembly binary format. */
export class ByteWriter {
  length = 0;
  private buffer: Uint8Array<ArrayBuffer>;

  constructor(capacity: number = 256) {
    this.buffer = new Uint8Array(capacity);
  }

  get written(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  byte(value: number): this {
    if (this.length === this.buffer.length) this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  /** Faster than `bytes` for an opcode's few. */
  few(values: readonly number[]): this {
    for (let i = 0; i < values.length; i++) this.byte(values[i]);
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    this.reserve(values.length);
    this.buffer.set(values, this.length);
    this.length += values.length;
    return this;
  }

  /** Unsigned LEB128. */
  unsigned(value: number): this {
    for (; value >= 0x80; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }

  /** Signed LEB128. A `number` must fit in 32 bits. */
  signed(value: number | bigint): this {
    let rest = typeof value === "bigint" ? this.lowGroups(value) : value;
    for (; rest < -0x40 || rest >= 0x40; rest >>= 7) this.byte((rest & 0x7f) | 0x80);
    return this.byte(rest & 0x7f);
  }

  /** An ASCII name after its length. */
  name(text: string): this {
    this.unsigned(text.length);
    for (let i = 0; i < text.length; i++) this.byte(text.charCodeAt(i) & 0x7f);
    return this;
  }

  /** Items after their count. */
  vector<Item>(items: readonly Item[], write: (item: Item, index: number) => unknown): this {
    this.unsigned(items.length);
    items.forEach(write);
    return this;
  }

  /** Whatever `write` adds, after its size in bytes. */
  sized(write: () => unknown): this {
    const start = this.length;
    this.padded(0);
    write();
    this.repad(start, this.length - start - 4);
    return this;
  }

  /** LEB128 in four bytes, so that `repad` can replace it with any other number. */
  padded(value: number): void {
    this.reserve(4);
    this.repad(this.length, value);
    this.length += 4;
  }

  repad(position: number, value: number): void {
    for (let i = 0; i < 4; i++) this.buffer[position + i] = ((value >> (7 * i)) & 0x7f) | (i < 3 ? 0x80 : 0);
  }

  /** Writes groups of seven bits until what is left fits in 32. */
  private lowGroups(value: bigint): number {
    for (; value < -0x8000_0000n || value > 0x7fff_ffffn; value >>= 7n) this.byte(Number(value & 0x7fn) | 0x80);
    return Number(value);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = new Uint8Array(4 * (this.length + count));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}
