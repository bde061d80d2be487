/** Builds a PDU, little-endian unless a method says otherwise. */
export class Writer {
  length = 0;
  private data: Uint8Array;

  constructor(capacity: number = 64) {
    this.data = new Uint8Array(capacity);
  }

  u8(...values: number[]): this {
    return this.bytes(values);
  }

  u16(...values: number[]): this {
    for (const value of values) this.u8(value, value >> 8);
    return this;
  }

  u16be(...values: number[]): this {
    for (const value of values) this.u8(value >> 8, value);
    return this;
  }

  u32(...values: number[]): this {
    for (const value of values) this.u16(value, value >>> 16);
    return this;
  }

  /** The counterpart of `Reader.packedLength`. */
  packedLength(length: number): this {
    return length < 0x80 ? this.u8(length) : this.u16be(0x8000 | length);
  }

  bytes(bytes: ArrayLike<number>): this {
    this.zeros(bytes.length);
    this.data.set(bytes, this.length - bytes.length);
    return this;
  }

  zeros(count: number): this {
    this.length += count;
    if (this.length > this.data.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.data);
      this.data = larger;
    }
    return this;
  }

  ascii(text: string): this {
    return this.bytes(new TextEncoder().encode(text));
  }

  utf16(text: string): this {
    for (let index = 0; index < text.length; index++) this.u16(text.charCodeAt(index));
    return this;
  }

  finish(): Uint8Array {
    return this.data.subarray(0, this.length);
  }
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const writer = new Writer(parts.reduce((sum, part) => sum + part.length, 0));
  for (const part of parts) writer.bytes(part);
  return writer.finish();
}

/** Type, length with these four bytes, and body: the shape of GCC's data blocks and of capability sets. */
export function typedBlock(type: number, body: Writer): Uint8Array {
  return new Writer()
    .u16(type, 4 + body.length)
    .bytes(body.finish())
    .finish();
}
