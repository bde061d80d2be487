import type { PcmState } from "./state.js";

/** Bytes in a circle. */
type Queue = PcmState["queue"];

export function roomIn({ bytes, length }: Queue): number {
  return bytes.length - length;
}

/** `source` must fit. */
export function append(queue: Queue, source: Uint8Array): void {
  const end = (queue.start + queue.length) % queue.bytes.length;
  const beforeWrap = Math.min(source.length, queue.bytes.length - end);
  queue.bytes.set(source.subarray(0, beforeWrap), end);
  queue.bytes.set(source.subarray(beforeWrap));
  queue.length += source.length;
}

/** Fills `target` with the oldest bytes, which must be there, and leaves them in the queue. */
export function peek({ bytes, start }: Queue, target: Uint8Array): void {
  const beforeWrap = Math.min(target.length, bytes.length - start);
  target.set(bytes.subarray(start, start + beforeWrap));
  target.set(bytes.subarray(0, target.length - beforeWrap), beforeWrap);
}

export function discard(queue: Queue, count: number): void {
  queue.start = (queue.start + count) % queue.bytes.length;
  queue.length -= count;
}
