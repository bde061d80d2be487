import type { VirtualBoxError } from "../errors.js";

/** IProgress: an operation that has begun. Await it for its result or its error. */
export interface Progress<Result = void> extends PromiseLike<Result> {
  readonly id: string;
  readonly description: string;
  /** From 0 to 100. */
  readonly percent: number;
  readonly completed: boolean;
  readonly canceled: boolean;
  readonly errorInfo: VirtualBoxError | undefined;
  /** The operation fails with `E_ABORT` and leaves all as it was, unless it is past its point of no return. */
  cancel(): void;
  /** Never rejects. Without a time, or with a negative one, it waits to the end. */
  waitForCompletion(timeoutMs?: number): Promise<void>;
  /** @returns A function that ends the listening. */
  onPercent(listener: (percent: number) => void): () => void;
}
