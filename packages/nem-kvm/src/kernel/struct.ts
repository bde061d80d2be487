/** The little-endian bytes of a C structure. */
export class Struct {
  readonly bytes: Uint8Array;
  private readonly view: DataView;

  /** @param contents - Bytes to use in place, or a number of zeros. */
  constructor(contents: Uint8Array | number) {
    this.bytes = typeof contents === "number" ? new Uint8Array(new ArrayBuffer(contents)) : contents;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  get(offset: number, size: 1 | 2 | 4): number {
    if (size === 1) return this.bytes[offset];
    return size === 2 ? this.view.getUint16(offset, true) : this.view.getUint32(offset, true);
  }

  set(offset: number, size: 1 | 2 | 4, value: number): this {
    if (size === 1) this.bytes[offset] = value;
    else if (size === 2) this.view.setUint16(offset, value, true);
    else this.view.setUint32(offset, value, true);
    return this;
  }

  get64(offset: number): bigint {
    return this.view.getBigUint64(offset, true);
  }

  set64(offset: number, value: bigint | number): this {
    this.view.setBigUint64(offset, BigInt(value), true);
    return this;
  }

  /** The structure that is nested at an offset. */
  at(offset: number): Struct {
    return new Struct(this.bytes.subarray(offset));
  }
}
