import type { Progress } from "../api/progress.js";
import { toVirtualBoxError, type VirtualBoxError } from "../errors.js";

/** What an operation gets from its progress object. It fits the options of `@vm/disk` and `@vm/machine`. */
export interface Task {
  readonly signal: AbortSignal;
  /** With the part that is done, from 0 to 1. */
  readonly onProgress: (fraction: number) => void;
}

/** The task of step `index` of `count` equal ones. */
export function stepOf({ signal, onProgress }: Task, index: number, count: number): Task {
  return { signal, onProgress: (fraction) => onProgress((index + fraction) / count) };
}

export function startProgress<Result>(description: string, work: (task: Task) => Promise<Result>): Progress<Result> {
  return new RunningProgress(description, work);
}

class RunningProgress<Result> implements Progress<Result> {
  readonly id: string = crypto.randomUUID();
  percent = 0;
  completed = false;
  errorInfo: VirtualBoxError | undefined;
  private readonly controller = new AbortController();
  private readonly listeners = new Set<(percent: number) => void>();
  private readonly result: Promise<Result>;
  private readonly settled: Promise<unknown>;

  constructor(
    readonly description: string,
    work: (task: Task) => Promise<Result>,
  ) {
    this.result = this.run(work);
    // A caller may poll and never await, so a failure must not count as unhandled.
    this.settled = this.result.catch(() => undefined);
  }

  get canceled(): boolean {
    return this.controller.signal.aborted;
  }

  cancel(): void {
    if (!this.completed) this.controller.abort();
  }

  waitForCompletion(timeoutMs = -1): Promise<void> {
    return new Promise((resolve) => {
      const timer = timeoutMs < 0 ? undefined : setTimeout(resolve, Math.min(timeoutMs, 2 ** 31 - 1));
      void this.settled.then(() => resolve(clearTimeout(timer)));
    });
  }

  onPercent(listener: (percent: number) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  then<Fulfilled = Result, Rejected = never>(
    onFulfilled?: ((value: Result) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return this.result.then(onFulfilled, onRejected);
  }

  private async run(work: (task: Task) => Promise<Result>): Promise<Result> {
    const onProgress = (fraction: number): void => this.advance(Math.min(99, Math.floor(fraction * 100)));
    try {
      const result = await work({ signal: this.controller.signal, onProgress });
      this.advance(100);
      return result;
    } catch (error) {
      throw (this.errorInfo = toVirtualBoxError(error));
    } finally {
      this.completed = true;
    }
  }

  private advance(percent: number): void {
    if (percent <= this.percent) return;
    this.percent = percent;
    for (const listener of this.listeners) listener(percent);
  }
}
