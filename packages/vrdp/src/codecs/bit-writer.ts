/** Fills a buffer with bits, the most significant first. */
export class BitWriter {
  private length = 0;
  private pending = 0;
  private pendingBits = 0;

  constructor(private readonly output: Uint8Array) {}

  /** At most 24 bits. */
  write(value: number, bitCount: number): void {
    this.pending = (this.pending << bitCount) | value;
    for (this.pendingBits += bitCount; this.pendingBits >= 8; this.pendingBits -= 8) {
      this.output[this.length++] = this.pending >> (this.pendingBits - 8);
    }
  }

  /** A copy of what was written, filled up to a whole byte. */
  finish(): Uint8Array {
    this.write(0, 7);
    return this.output.slice(0, this.length);
  }
}
