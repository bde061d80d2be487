/** The guest's time. It stands still while the machine is paused, and never goes back. */
export interface Clock {
  /** Whole nanoseconds since the machine was first switched on. */
  now(): number;
  createTimer(onExpiry: () => void): Timer;
}

/** A one-shot timer. It fires between runs of the processor, never inside a call to `arm`. */
export interface Timer {
  /** When it will fire, or `undefined` while it is not armed. */
  readonly deadlineNs: number | undefined;
  /** Replaces any earlier deadline. */
  arm(deadlineNs: number): void;
  cancel(): void;
}
