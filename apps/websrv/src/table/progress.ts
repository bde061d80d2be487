import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import type { Progress, VirtualBoxError } from "@vm/main";
import { asVirtualBoxError } from "../errors.js";
import { defineInterface, readOnly } from "./notation.js";

/** An operation, with what the web service has to do after it. It cannot be awaited, so a row can return it. */
export class Task {
  readonly id: string = randomUUID();
  completed = false;
  errorInfo: VirtualBoxError | undefined;
  private readonly ended: Promise<unknown>;
  private readonly progress: Progress<unknown> | undefined;

  private constructor(
    readonly description: string,
    work: Promise<unknown>,
    progress?: Progress<unknown>,
  ) {
    this.progress = progress;
    this.ended = work.catch((error) => (this.errorInfo = asVirtualBoxError(error))).then(() => (this.completed = true));
  }

  static of<Result>(progress: Progress<Result>, after?: (result: Result) => unknown): Task {
    return Task.following(progress, Promise.resolve(progress).then(after));
  }

  /** It shows and cancels `progress`, and ends with `work`. */
  static following(progress: Progress<unknown>, work: Promise<unknown>): Task {
    return new Task(progress.description, work, progress);
  }

  /** It cannot be cancelled. */
  static doing(description: string, work: () => Promise<unknown>): Task {
    return new Task(description, work());
  }

  get percent(): number {
    return this.completed && !this.errorInfo ? 100 : Math.min(this.progress?.percent ?? 0, 99);
  }

  get cancelable(): boolean {
    return this.progress !== undefined && !this.completed;
  }

  get canceled(): boolean {
    return this.progress?.canceled ?? false;
  }

  cancel(): void {
    this.progress?.cancel();
  }

  /** A negative time is none. */
  async wait(timeoutMs: number): Promise<void> {
    const waited = new AbortController();
    const timeout = timeoutMs < 0 ? [] : [setTimeout(timeoutMs, undefined, waited).catch(() => undefined)];
    await Promise.race([this.ended, ...timeout]);
    waited.abort();
  }
}

/** Each task is one operation. */
export const progress = defineInterface<Task>(
  "IProgress",
  readOnly(
    (task) => task,
    "id: string, description: string, percent: unsignedInt, cancelable: boolean, canceled: boolean, completed: boolean, errorInfo: IVirtualBoxErrorInfo",
  ),
  {
    "resultCode: int": ({ errorInfo }) => (errorInfo?.resultCode ?? 0) | 0,
    "timeRemaining: int": ({ completed }) => (completed ? 0 : -1),
    "operationCount: unsignedInt": () => 1,
    "operation: unsignedInt": () => 0,
    "operationDescription: string": ({ description }) => description,
    "operationPercent: unsignedInt": ({ percent }) => percent,
    "waitForCompletion(timeout: int)": (task, timeoutMs: number) => task.wait(timeoutMs),
    "cancel()": (task) => task.cancel(),
  },
);

export const errorInfo = defineInterface<VirtualBoxError>("IVirtualBoxErrorInfo", {
  "resultCode: int": ({ resultCode }) => resultCode | 0,
  "text: string": ({ message }) => message,
  "component: string": () => "VirtualBox",
  "next: IVirtualBoxErrorInfo": () => undefined,
});
