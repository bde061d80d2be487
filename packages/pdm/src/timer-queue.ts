import type { Clock, Timer } from "./clock.js";

interface Entry {
  deadlineNs: number | undefined;
  readonly onExpiry: () => void;
  /** Timers with one deadline fire in the order of their creation, which a restored machine repeats. */
  readonly rank: number;
}

/** The armed timers of a clock. A machine has a handful, so a list is quicker than a heap. */
export class TimerQueue {
  private readonly armed: Entry[] = [];
  private readonly onArm: ((deadlineNs: number) => void) | undefined;
  private created = 0;

  /** @param onArm - Hears of each new deadline, so that a run of the processor can be cut short. */
  constructor(onArm?: (deadlineNs: number) => void) {
    this.onArm = onArm;
  }

  /** The earliest deadline, or `Infinity` while no timer is armed. */
  get nextDeadlineNs(): number {
    return this.earliest()?.deadlineNs ?? Infinity;
  }

  createTimer(onExpiry: () => void): Timer {
    const entry: Entry = { deadlineNs: undefined, onExpiry, rank: this.created++ };
    return {
      get deadlineNs(): number | undefined {
        return entry.deadlineNs;
      },
      arm: (deadlineNs: number): void => {
        if (entry.deadlineNs === undefined) this.armed.push(entry);
        entry.deadlineNs = Math.ceil(deadlineNs);
        this.onArm?.(entry.deadlineNs);
      },
      cancel: (): void => this.disarm(entry),
    };
  }

  /** Fires the earliest timer if it is due at `nowNs`. @returns Whether one fired. */
  fireNext(nowNs: number): boolean {
    const entry = this.earliest();
    if (entry?.deadlineNs === undefined || entry.deadlineNs > nowNs) return false;
    this.disarm(entry);
    entry.onExpiry();
    return true;
  }

  private earliest(): Entry | undefined {
    let best: Entry | undefined;
    let bestNs = Infinity;
    for (const entry of this.armed) {
      const deadlineNs = entry.deadlineNs ?? Infinity;
      if (deadlineNs < bestNs || (deadlineNs === bestNs && best && entry.rank < best.rank)) {
        best = entry;
        bestNs = deadlineNs;
      }
    }
    return best;
  }

  private disarm(entry: Entry): void {
    if (entry.deadlineNs === undefined) return;
    entry.deadlineNs = undefined;
    this.armed.splice(this.armed.indexOf(entry), 1);
  }
}

/** A clock that moves only when it is told to: for tests, and for rendering faster than real time. */
export class VirtualClock implements Clock {
  private readonly timers = new TimerQueue();
  private nowNs = 0;

  /** The earliest deadline, or `Infinity` while no timer is armed. */
  get nextDeadlineNs(): number {
    return this.timers.nextDeadlineNs;
  }

  now(): number {
    return this.nowNs;
  }

  createTimer(onExpiry: () => void): Timer {
    return this.timers.createTimer(onExpiry);
  }

  /** Moves time on. Each timer on the way fires with the clock at its deadline. */
  advance(durationNs: number): void {
    if (!(durationNs >= 0 && durationNs < Infinity))
      throw new RangeError(`A clock cannot advance by ${durationNs} ns.`);
    const endNs = this.nowNs + Math.ceil(durationNs);
    while (this.nextDeadlineNs <= endNs) {
      this.nowNs = Math.max(this.nowNs, this.nextDeadlineNs);
      this.timers.fireNext(this.nowNs);
    }
    this.nowNs = endNs;
  }
}
