import { throwIfCancelled } from "../errors.js";

/** Waits for `work`, but no longer than until the signal aborts: a stalled peer must not hold up a cancellation. */
export async function cancellable<Result>(
  work: Result | Promise<Result>,
  signal: AbortSignal | undefined,
): Promise<Result> {
  if (!signal) return work;
  let wake = (): void => undefined;
  const aborted = new Promise<void>((resolve) => (wake = resolve));
  if (signal.aborted) wake();
  signal.addEventListener("abort", wake);
  try {
    await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener("abort", wake);
  }
  throwIfCancelled(signal);
  return work;
}
