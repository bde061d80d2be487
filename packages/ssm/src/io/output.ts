import { cancellable } from "./cancellable.js";
import { crc32, type Crc32 } from "./crc32.js";

/** Where a saved state goes. The writer of a `WritableStream` is one. Closing it is up to the caller. */
export interface ByteSink {
  /** Takes a chunk for good. The next call waits for the returned promise, which is how a sink pushes back. */
  write(chunk: Uint8Array): Promise<unknown> | undefined | void;
  /** A faster CRC-32 than the portable one. */
  readonly crc32?: Crc32;
}

const CHUNK_BYTES = 2 ** 18;

/** Collects stored bytes in chunks, with their offset and running checksum. */
export class Output {
  /** What the sink threw, so that no unit is blamed for it. */
  sinkError: unknown;
  private readonly sink: ByteSink;
  private readonly signal: AbortSignal | undefined;
  private readonly crc32: Crc32;
  private chunk = new Uint8Array(CHUNK_BYTES);
  private chunkOffset = 0;
  private length = 0;
  private summedLength = 0;
  private crc = 0;
  private readonly waiting: Uint8Array[] = [];
  private sending: Promise<void> = Promise.resolve();
  private abandoned = false;

  constructor(sink: ByteSink, signal: AbortSignal | undefined) {
    this.sink = sink;
    this.signal = signal;
    this.crc32 = sink.crc32 ?? crc32;
  }

  get offset(): number {
    return this.chunkOffset + this.length;
  }

  byte(value: number): void {
    if (this.length === this.chunk.length) this.cutChunk();
    this.chunk[this.length++] = value;
  }

  bytes(source: Uint8Array): void {
    while (source.length > this.chunk.length - this.length) {
      const room = this.chunk.length - this.length;
      this.bytes(source.subarray(0, room));
      source = source.subarray(room);
      this.cutChunk();
    }
    this.chunk.set(source, this.length);
    this.length += source.length;
  }

  /** The CRC of everything before {@link offset}. */
  checksum(): number {
    if (this.length > this.summedLength) {
      this.crc = this.crc32(this.chunk.subarray(this.summedLength, this.length), this.crc);
    }
    this.summedLength = this.length;
    return this.crc;
  }

  /** Waits for the previous batch of chunks and starts the next, so that the sink works while more is compressed. */
  async drain(): Promise<void> {
    await cancellable(this.sending, this.signal);
    this.sending = this.send(this.waiting.splice(0));
    this.sending.catch((error: unknown) => (this.sinkError = error));
  }

  /** Waits until the sink has taken every byte. */
  async flush(): Promise<void> {
    if (this.length > 0) this.cutChunk();
    await this.drain();
    await cancellable(this.sending, this.signal);
  }

  /** No further write reaches the sink. */
  abandon(): void {
    this.abandoned = true;
  }

  private async send(chunks: Uint8Array[]): Promise<void> {
    for (const chunk of chunks) if (!this.abandoned) await this.sink.write(chunk);
  }

  private cutChunk(): void {
    this.checksum();
    this.waiting.push(this.chunk.subarray(0, this.length));
    this.chunkOffset += this.length;
    this.chunk = new Uint8Array(CHUNK_BYTES);
    this.length = this.summedLength = 0;
  }
}
