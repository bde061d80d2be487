import type { Progress } from "@vm/main";

const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Awaits an operation. Ctrl-C cancels it, so that it can tidy up; a second one ends the process. */
export async function awaitCancelable<Result>(progress: Progress<Result>): Promise<Result> {
  const cancel = (): void => progress.cancel();
  for (const signal of STOP_SIGNALS) process.once(signal, cancel);
  try {
    return await progress;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, cancel);
  }
}

/** The same, with `0%...10%...100%` on standard error. */
export async function showProgress<Result>(progress: Progress<Result>): Promise<Result> {
  let next = 0;
  const show = (percent: number): void => {
    for (; next <= percent; next += 10) process.stderr.write(next < 100 ? `${next}%...` : "100%");
  };
  const stopListening = progress.onPercent(show);
  try {
    const result = await awaitCancelable(progress);
    show(100);
    return result;
  } finally {
    stopListening();
    if (next > 0) process.stderr.write("\n");
  }
}
