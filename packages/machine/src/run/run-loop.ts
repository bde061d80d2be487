import type { MachineHost } from "../host.js";
import type { Scheduler } from "./scheduler.js";

export interface RunLoopEvents {
  /** Called when no guest code is on the stack. */
  betweenRounds(): void;
  /** Called before the host's event loop gets its turn. */
  afterSlice(): void;
  fail(error: unknown): void;
}

const SLICE_MS = 4;
/** Waiting in bounded steps keeps a Node.js process alive while its guest waits for nothing. */
const MAX_SLEEP_MS = 1000;
/** A guest that halts for good while a timer ticks would have the virtual clock skip from tick to tick at full speed. */
const SKIPS_OF_A_DEAD_GUEST = 200;
const DEAD_GUEST_SLEEP_MS = 20;

/** Runs the scheduler in slices of a few milliseconds with the event loop in between, and sleeps while it is idle. */
export class RunLoop {
  /** The share of the thread's time that the guest may have. A live save lowers it for a guest that outruns it. */
  share = 1;
  private pendingHostIo = 0;
  private readonly scheduler: Scheduler;
  private readonly host: MachineHost;
  private readonly events: RunLoopEvents;
  private phase: "stopped" | "running" | "yielding" | "sleeping" = "stopped";
  private cancel: (() => void) | undefined;

  constructor(scheduler: Scheduler, host: MachineHost, events: RunLoopEvents) {
    this.scheduler = scheduler;
    this.host = host;
    this.events = events;
  }

  start(): void {
    if (this.phase !== "stopped") return;
    this.scheduler.startClock();
    this.wait(0);
  }

  stop(): void {
    this.phase = "stopped";
    this.cancel?.();
    this.scheduler.endRound();
    this.scheduler.stopClock();
  }

  /** Ends a sleep. */
  wake(): void {
    if (this.phase === "sleeping") this.wait(0);
  }

  /** Lets the event loop run after every round, until the returned function is called. */
  expectHostIo(): () => void {
    let pending = true;
    this.pendingHostIo++;
    if (this.phase === "running") this.scheduler.endRound();
    return () => {
      if (pending) this.pendingHostIo--;
      pending = false;
    };
  }

  private wait(delayMs: number, canWake = true): void {
    this.cancel?.();
    this.phase = delayMs > 0 && canWake ? "sleeping" : "yielding";
    this.cancel = this.host.schedule(() => this.turn(), Math.min(delayMs, MAX_SLEEP_MS));
  }

  private turn(): void {
    this.phase = "running";
    try {
      try {
        const beganMs = this.host.monotonicMs();
        const delayMs = this.runSlice();
        const penaltyMs = (this.host.monotonicMs() - beganMs) * (1 / this.share - 1);
        if (this.phase === "running") this.wait(Math.max(delayMs, penaltyMs), delayMs >= penaltyMs);
      } finally {
        this.events.afterSlice(); // The guest's last words help to explain a failure.
      }
    } catch (error) {
      this.events.fail(error);
    }
  }

  /** @returns How long to sleep. */
  private runSlice(): number {
    const { scheduler, host } = this;
    const endMs = host.monotonicMs() + SLICE_MS;
    let instructionCount = scheduler.instructionCount;
    let skips = 0;
    this.events.betweenRounds();
    while (this.phase === "running") {
      const busy = scheduler.runRound();
      this.events.betweenRounds();
      if (host.monotonicMs() >= endMs) break;
      if (busy && (this.pendingHostIo > 0 || this.share < 1)) break;
      if (busy) continue;
      const beforeNs = scheduler.now();
      const delayMs = scheduler.timebase.idleUntil(scheduler.nextDeadlineNs);
      if (delayMs > 0) return delayMs;
      skips = instructionCount === scheduler.instructionCount ? skips : 0;
      instructionCount = scheduler.instructionCount;
      if (scheduler.now() - beforeNs > 1e6 && ++skips > SKIPS_OF_A_DEAD_GUEST) return DEAD_GUEST_SLEEP_MS;
    }
    return 0;
  }
}
