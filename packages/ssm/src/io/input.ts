import { SavedStateError, type SavedStateErrorCode, type UnitId } from "../errors.js";
import { concatenate } from "./bytes.js";
import { cancellable } from "./cancellable.js";
import { crc32, type Crc32 } from "./crc32.js";
import type { ChunkSource } from "./source.js";

const EMPTY: Uint8Array = new Uint8Array(0);

/** The stored bytes of a stream, with their offset and running checksum. Chunks are lent out, not copied. */
export class Input {
  signal: AbortSignal | undefined;
  onChunk: (() => void) | undefined;
  /** The unit that errors are charged to. */
  unit: UnitId | undefined;
  /** What the source itself threw, so that no unit is blamed for it. */
  sourceError: unknown;
  private readonly source: ChunkSource;
  private readonly crc32: Crc32;
  private buffer = EMPTY;
  private bufferOffset = 0;
  private position = 0;
  /** Fetched bytes that follow `buffer`. */
  private spare = EMPTY;
  private crc = 0;
  private summedPosition = 0;
  private sumEnd = Infinity;

  constructor(source: ChunkSource) {
    this.source = source;
    this.crc32 = source.crc32 ?? crc32;
  }

  get offset(): number {
    return this.bufferOffset + this.position;
  }

  get size(): number | undefined {
    return this.source.size;
  }

  /** How many bytes {@link peek} and {@link take} can reach. */
  get buffered(): number {
    return this.buffer.length - this.position;
  }

  peek(index: number): number {
    return this.buffer[this.position + index];
  }

  skip(length: number): void {
    this.position += length;
  }

  take(length: number): Uint8Array {
    return this.buffer.subarray(this.position, (this.position += length));
  }

  async read(length: number): Promise<Uint8Array> {
    await this.need(length);
    return this.take(length);
  }

  async need(length: number): Promise<void> {
    if (await this.tryToBuffer(length)) return;
    throw this.error("SSM_TRUNCATED", "The saved state is cut short", this.offset + this.buffered);
  }

  /** Makes `length` bytes contiguous. Only what straddles two chunks is copied. */
  async tryToBuffer(length: number): Promise<boolean> {
    while (this.buffered < length) {
      if (this.spare.length === 0 && !(await this.fetch())) return false;
      this.checksum();
      const rest = this.buffer.subarray(this.position);
      const used = rest.length === 0 ? this.spare : this.spare.subarray(0, length - rest.length);
      this.spare = this.spare.subarray(used.length);
      this.bufferOffset += this.position;
      this.position = this.summedPosition = 0;
      this.buffer = rest.length === 0 ? used : concatenate([rest, used]);
    }
    return true;
  }

  /** The CRC of everything before {@link offset}. */
  checksum(): number {
    const end = Math.min(this.position, this.sumEnd - this.bufferOffset);
    if (end > this.summedPosition) this.crc = this.crc32(this.buffer.subarray(this.summedPosition, end), this.crc);
    this.summedPosition = this.position;
    return this.crc;
  }

  /** Goes on from `crc` at the present offset, and sums no byte at or after `end`. */
  restartChecksum(crc: number, end = Infinity): void {
    this.crc = crc;
    this.summedPosition = this.position;
    this.sumEnd = end;
  }

  /** Only for a source with a {@link size}. */
  seek(offset: number): void {
    this.buffer = this.spare = EMPTY;
    this.bufferOffset = offset;
    this.position = this.summedPosition = 0;
  }

  error(code: SavedStateErrorCode, problem: string, offset = this.offset): SavedStateError {
    return new SavedStateError(code, problem, { unit: this.unit, offset });
  }

  close(): Promise<void> {
    return this.source.close();
  }

  private async fetch(): Promise<boolean> {
    let chunk: Uint8Array | undefined;
    try {
      this.onChunk?.();
      chunk = await cancellable(this.source.next(this.bufferOffset + this.buffer.length), this.signal);
    } catch (error) {
      this.sourceError = error;
      throw error;
    }
    // A plain view keeps the hot paths monomorphic when the source yields Node.js Buffers.
    if (chunk) this.spare = new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    return chunk !== undefined;
  }
}
