import { isEqual, isZero, MIB } from "./bytes.js";

/** The bytes of a disk. */
export interface Contents {
  readonly size: number;
  read(offset: number, target: Uint8Array): Promise<void>;
  write(offset: number, source: Uint8Array): Promise<void>;
}

export type Readable = Pick<Contents, "size" | "read">;

export interface ProgressOptions {
  readonly signal?: AbortSignal;
  /** Called with the part that is done, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

export interface Comparison extends ProgressOptions {
  readonly source?: Readable;
  /** By default zeros. */
  readonly base?: Readable;
  /** False for a range in which the two are known to be the same. */
  mayDiffer?(offset: number, length: number): Promise<boolean>;
}

const CHUNK_BYTES = 4 * MIB;

/** What lies past the end of `source` is zeros. */
export async function readPadded(source: Readable | undefined, offset: number, target: Uint8Array): Promise<void> {
  const inside = Math.max(0, Math.min(target.length, (source?.size ?? 0) - offset));
  target.fill(0, inside);
  if (inside > 0) await source?.read(offset, target.subarray(0, inside));
}

/** The source's stretches that differ from the base, in whole units. Each is valid until the next is asked for. */
export async function* differences(
  { source, base, mayDiffer, signal, onProgress }: Comparison,
  unit: number,
  maxLength = CHUNK_BYTES,
): AsyncGenerator<[offset: number, bytes: Uint8Array]> {
  if (!source) return;
  const [buffer, below] = [new Uint8Array(CHUNK_BYTES), new Uint8Array(CHUNK_BYTES)];
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) {
    signal?.throwIfAborted();
    onProgress?.(offset / source.size);
    const chunk = buffer.subarray(0, source.size - offset);
    if (mayDiffer && !(await mayDiffer(offset, chunk.length))) continue;
    await source.read(offset, chunk);
    if (base) await readPadded(base, offset, below);
    const differs = (at: number): boolean => {
      const own = chunk.subarray(at, at + unit);
      return own.length > 0 && !(base ? isEqual(own, below.subarray(at, at + own.length)) : isZero(own));
    };
    for (let start = 0, end; start < chunk.length; start = end) {
      end = start + unit;
      if (!differs(start)) continue;
      while (end - start < maxLength && differs(end)) end += unit;
      yield [offset + start, chunk.subarray(start, end)];
    }
  }
  onProgress?.(1);
}
