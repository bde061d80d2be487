import type { Crc32 } from "./crc32.js";

/** A file, or anything else that can be read at any offset. */
export interface RandomAccessSource {
  readonly size: number;
  /** Returns from 1 to `length` bytes, or none at the end. They must not be changed afterwards. */
  read(offset: number, length: number): Uint8Array | Promise<Uint8Array>;
  close?(): void | Promise<void>;
  /** A faster CRC-32 than the portable one. */
  readonly crc32?: Crc32;
}

/** Chunks in order, ending with the saved state. A chunk must not be changed once it is handed over. */
export interface StreamSource extends AsyncIterable<Uint8Array> {
  /** A faster CRC-32 than the portable one. */
  readonly crc32?: Crc32;
}

/** Where a saved state is read from. */
export type ByteSource = Uint8Array | Blob | ReadableStream<Uint8Array> | StreamSource | RandomAccessSource;

/** Every kind of source behind one shape. */
export interface ChunkSource {
  /** Known only for a source that can seek. */
  readonly size?: number;
  readonly crc32?: Crc32;
  /** The chunk at `offset`, which a stream ignores, or `undefined` at the end. */
  next(offset: number): Promise<Uint8Array | undefined>;
  close(): Promise<void>;
}

const CHUNK_BYTES = 2 ** 20;

export function toChunkSource(source: ByteSource): ChunkSource {
  if (typeof source !== "object" || source === null || source instanceof Promise || source instanceof ArrayBuffer) {
    throw new TypeError('Read a Uint8Array, a Blob or a stream. For a path, await openFile() of "@vm/ssm/node".');
  }
  if (ArrayBuffer.isView(source)) {
    return fromRandomAccess({ size: source.length, read: (at, length) => source.subarray(at, at + length) });
  }
  if ("getReader" in source) {
    const reader = source.getReader();
    return fromIterator({
      next: () => reader.read() as Promise<IteratorResult<Uint8Array>>,
      return: async () => ({ done: true, value: await reader.cancel() }),
    });
  }
  if (Symbol.asyncIterator in source) return { ...fromIterator(source[Symbol.asyncIterator]()), crc32: source.crc32 };
  if ("read" in source) return fromRandomAccess(source);
  return fromRandomAccess({
    size: source.size,
    read: async (at, length) => new Uint8Array(await source.slice(at, at + length).arrayBuffer()),
  });
}

function fromRandomAccess(source: RandomAccessSource): ChunkSource {
  return {
    size: source.size,
    crc32: source.crc32,
    async next(offset: number): Promise<Uint8Array | undefined> {
      if (offset >= source.size) return undefined;
      const chunk = await source.read(offset, Math.min(CHUNK_BYTES, source.size - offset));
      return chunk.length > 0 ? chunk : undefined;
    },
    close: async () => source.close?.(),
  };
}

function fromIterator(iterator: AsyncIterator<Uint8Array>): ChunkSource {
  return {
    async next(): Promise<Uint8Array | undefined> {
      const result = await iterator.next();
      if (result.done) return undefined;
      if (!ArrayBuffer.isView(result.value)) throw new TypeError("A saved state's stream must yield bytes, not text.");
      return result.value;
    },
    close(): Promise<void> {
      // Not awaited: a generator that is stalled on its peer would never answer.
      iterator.return?.().catch(() => undefined);
      return Promise.resolve();
    },
  };
}
