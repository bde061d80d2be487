/** Enough for a full queue of large requests. */
const MAX_SPARE_BYTES = 32 * 2 ** 20;
const MAX_SPARE_BUFFERS = 64;

/**
 * Lends a controller the buffers of its requests. V8 collects the whole heap after each 64 MiB of new ones, which
 * would take longer than the transfers do.
 */
export class BufferPool {
  private readonly spare: ArrayBufferLike[] = [];
  private spareBytes = 0;

  /** It holds whatever it held last. */
  take(length: number): Uint8Array {
    const capacity = 2 ** (32 - Math.clz32(Math.max(length, 2) - 1));
    const index = this.spare.findLastIndex(({ byteLength }) => byteLength === capacity);
    if (index < 0) return new Uint8Array(new ArrayBuffer(capacity), 0, length);
    this.spareBytes -= capacity;
    return new Uint8Array(this.spare.splice(index, 1)[0], 0, length);
  }

  /** Only for a buffer that nothing uses any more: the host may still work on that of a cancelled request. */
  giveBack({ buffer }: Uint8Array): void {
    this.spare.push(buffer);
    this.spareBytes += buffer.byteLength;
    while (this.spareBytes > MAX_SPARE_BYTES || this.spare.length > MAX_SPARE_BUFFERS) {
      this.spareBytes -= this.spare.shift()!.byteLength;
    }
  }
}
