export const NO_BYTES = new Uint8Array(0);

// Network byte order. Bytes past the end read as zeros, and are not written.

export function read16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function read32(bytes: Uint8Array, at: number): number {
  return read16(bytes, at) * 0x10000 + read16(bytes, at + 2);
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

export function bytes16(value: number): number[] {
  return [(value >>> 8) & 0xff, value & 0xff];
}

export function bytes32(value: number): number[] {
  return [...bytes16(value >>> 16), ...bytes16(value)];
}

export function encodeText(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** A queue of bytes in one buffer, which grows as needed. */
export class ByteQueue {
  private buffer = NO_BYTES;
  private start = 0;
  private end = 0;

  get length(): number {
    return this.end - this.start;
  }

  append(bytes: Uint8Array): void {
    if (this.end + bytes.length > this.buffer.length) {
      const kept = this.peek(0, this.length);
      const roomy = 2 * (kept.length + bytes.length);
      if (roomy > this.buffer.length) this.buffer = new Uint8Array(roomy);
      this.buffer.set(kept);
      [this.start, this.end] = [0, kept.length];
    }
    this.buffer.set(bytes, this.end);
    this.end += bytes.length;
  }

  /** A view that lasts until the next `append`. */
  peek(offset: number, length: number): Uint8Array {
    return this.buffer.subarray(this.start + offset, Math.min(this.start + offset + length, this.end));
  }

  drop(length: number): void {
    this.start = Math.min(this.start + length, this.end);
  }

  take(length: number): Uint8Array {
    const taken = this.peek(0, length).slice();
    this.drop(length);
    return taken;
  }
}
