import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { Task } from "../progress.js";

/** Where a file of a package is: a whole file of the host, or a part of an archive. */
export interface FileRange {
  readonly path: string;
  readonly offset: number;
  readonly size: number;
}

export interface Transfer {
  readonly signal?: AbortSignal;
  readonly onBytes?: (count: number) => void;
}

const CHUNK_BYTES = 2 ** 20;

/** A task's progress, as the part of these files that has been read. */
export function transferOf({ signal, onProgress }: Task, ranges: readonly FileRange[]): Transfer {
  const total = ranges.reduce((sum, { size }) => sum + size, 0);
  let done = 0;
  return { signal, onBytes: (count) => onProgress((done += count) / total) };
}

export async function wholeFile(path: string): Promise<FileRange> {
  return { path, offset: 0, size: (await stat(path)).size };
}

export async function* chunksOf({ path, offset, size }: FileRange, transfer: Transfer = {}): AsyncGenerator<Buffer> {
  if (size === 0) return;
  for await (const chunk of createReadStream(path, {
    start: offset,
    end: offset + size - 1,
    highWaterMark: CHUNK_BYTES,
  })) {
    transfer.signal?.throwIfAborted();
    yield chunk as Buffer;
    transfer.onBytes?.((chunk as Buffer).length);
  }
}

export async function contentsOf(range: FileRange): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of chunksOf(range)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export async function digestOf(range: FileRange, algorithm: string, transfer?: Transfer): Promise<string> {
  const hash = createHash(algorithm);
  for await (const chunk of chunksOf(range, transfer)) hash.update(chunk);
  return hash.digest("hex");
}
