import { setTimeout as sleep } from "node:timers/promises";

/** A `waitUntil` for one stream, on the host's clock, which starts at its first call. */
export function realTime(): (elapsedMs: number) => Promise<void> {
  let startMs: number | undefined;
  return async (elapsedMs) => {
    startMs ??= performance.now();
    const remainingMs = startMs + elapsedMs - performance.now();
    if (remainingMs > 0) await sleep(remainingMs);
  };
}
