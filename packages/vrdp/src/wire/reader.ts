/** The client broke the protocol. The message completes "The client was dropped: …". */
export class ProtocolError extends Error {
  override readonly name = "ProtocolError";
}

/** Reads a client's bytes, little-endian unless a method says otherwise, and never past their end. */
export class Reader {
  private position = 0;

  constructor(private readonly data: Uint8Array) {}

  get remaining(): number {
    return this.data.length - this.position;
  }

  u8(): number {
    return this.data[this.advance(1)];
  }

  u16(): number {
    return this.u8() | (this.u8() << 8);
  }

  u16be(): number {
    return (this.u8() << 8) | this.u8();
  }

  u32(): number {
    return this.u16() + this.u16() * 0x10000;
  }

  /** A length of one byte, or of two if the top bit is set, as in PER and the fast path. */
  packedLength(): number {
    const first = this.u8();
    return first & 0x80 ? ((first & 0x7f) << 8) | this.u8() : first;
  }

  bytes(length: number): Uint8Array {
    return this.data.subarray(this.advance(length), this.position);
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  section(length: number): Reader {
    return new Reader(this.bytes(length));
  }

  skip(length: number): this {
    this.advance(length);
    return this;
  }

  /** A field of `length` bytes, up to its first NUL. */
  text(length: number, encoding: "utf-16le" | "latin1"): string {
    return new TextDecoder(encoding).decode(this.bytes(length)).split("\0", 1)[0];
  }

  private advance(length: number): number {
    if (length < 0 || length > this.remaining) throw new ProtocolError("a PDU is shorter than its fields");
    this.position += length;
    return this.position - length;
  }
}
