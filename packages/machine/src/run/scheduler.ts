import { TimerQueue } from "@vm/pdm";
import type { Clock, Processor, Timer } from "@vm/pdm";
import type { ProcessorPins } from "@vm/devices";
import { Core } from "./core.js";
import type { Timebase } from "./timebase.js";

export interface SchedulerEvents {
  /** The processor with this number is about to run. */
  selectProcessor(index: number): void;
  tripleFault(core: Core): void;
  /** Something outside a round gave the machine work. */
  wake(): void;
}

/** How long one round may take. Several processors share it, so that none spins long on a lock that another holds. */
const ROUND_NS = 1_000_000;
const MIN_TURN_NS = 100_000;
/** A timer that keeps arming itself in the past cannot keep the processors from running. */
const MAX_TIMERS_AT_ONCE = 1000;

/** Runs the processors in turn and fires the timers between their runs. It is the devices' clock. */
export class Scheduler implements Clock {
  readonly cores: Core[] = [];
  readonly timebase: Timebase;
  private readonly events: SchedulerEvents;
  private readonly timers = new TimerQueue((deadlineNs) => this.noteDeadline(deadlineNs));
  private readonly clockListeners: ((isRunning: boolean) => void)[] = [];
  private clockRuns = false;
  private running: Core | undefined;
  private chunkEndNs = 0;
  private busy = false;
  private cutShort = false;

  constructor(timebase: Timebase, events: SchedulerEvents) {
    this.timebase = timebase;
    this.events = events;
  }

  get nextDeadlineNs(): number {
    return this.timers.nextDeadlineNs;
  }

  /** The instructions that all processors have run. */
  get instructionCount(): number {
    return this.cores.reduce((sum, { processor }) => sum + processor.instructionCount, 0);
  }

  now(): number {
    return this.timebase.now();
  }

  createTimer(onExpiry: () => void): Timer {
    return this.timers.createTimer(onExpiry);
  }

  /** Says, at once and then at each change, whether time passes. */
  observe(listener: (isRunning: boolean) => void): void {
    this.clockListeners.push(listener);
    listener(this.clockRuns);
  }

  startClock(): void {
    this.timebase.start();
    this.announceClock(true);
  }

  stopClock(): void {
    this.timebase.stop();
    this.announceClock(false);
  }

  addCore(createProcessor: (pins: ProcessorPins) => Processor): Core {
    const core = new Core(createProcessor, this.cores.length === 0, (target) => this.noteSignal(target));
    this.cores.push(core);
    return core;
  }

  /** Ends the current round as soon as it can. */
  endRound(): void {
    this.cutShort = true;
    this.running?.processor.interruptRun();
  }

  /** Gives each processor a turn. @returns False if all of them wait for an interrupt. */
  runRound(): boolean {
    this.busy = this.cutShort = false;
    for (let index = 0; index < this.cores.length && !this.cutShort; index++) {
      this.fireTimers();
      if (this.cutShort || !this.cores[index].prepare()) continue;
      this.events.selectProcessor(index);
      this.runChunk(this.cores[index]);
    }
    return this.busy || this.cutShort;
  }

  private announceClock(isRunning: boolean): void {
    this.clockRuns = isRunning;
    for (const listener of this.clockListeners) listener(isRunning);
  }

  private fireTimers(): void {
    const nowNs = this.now();
    for (let fired = 0; fired < MAX_TIMERS_AT_ONCE; fired++) if (!this.timers.fireNext(nowNs)) return;
  }

  private runChunk(core: Core): void {
    const { processor } = core;
    const nowNs = this.now();
    const countBefore = processor.instructionCount;
    const turnNs = Math.max(MIN_TURN_NS, Math.floor(ROUND_NS / this.cores.length ** 2));
    this.chunkEndNs = Math.min(this.timers.nextDeadlineNs, nowNs + turnNs);
    this.running = core;
    const exit = processor.run(this.timebase.beginChunk(processor, this.chunkEndNs - nowNs));
    this.running = undefined;
    this.timebase.endChunk();
    if (exit !== "halted" || processor.instructionCount !== countBefore) this.busy = true;
    if (exit === "triple-fault") this.events.tripleFault(core);
  }

  private noteDeadline(deadlineNs: number): void {
    if (!this.running) this.events.wake();
    else if (deadlineNs < this.chunkEndNs) this.running.processor.interruptRun();
  }

  /** The sender of an IPI often spins until it is answered, so its turn ends. */
  private noteSignal(target: Core): void {
    this.busy = true;
    if (!this.running) this.events.wake();
    else if (target !== this.running) this.running.processor.interruptRun();
  }
}
