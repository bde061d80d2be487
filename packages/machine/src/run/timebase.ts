import type { Processor } from "@vm/pdm";

/** Where the guest's time comes from, and so how long a processor may run before a timer is due. */
export interface Timebase {
  now(): number;
  /** Takes over the time of a saved machine, while stopped. */
  set(nowNs: number): void;
  /** Time passes only between these two calls. */
  start(): void;
  stop(): void;
  /** @returns The instructions that `processor` should run in order to take about `durationNs`. */
  beginChunk(processor: Processor, durationNs: number): number;
  endChunk(): void;
  /** Nothing happens until `deadlineNs`. @returns The milliseconds that the host must wait for that. */
  idleUntil(deadlineNs: number): number;
}

/** A nanosecond for each instruction of any processor. Idle time is skipped. */
export class VirtualTimebase implements Timebase {
  private elapsedNs = 0;
  private processor: Processor | undefined;
  private countAtBegin = 0;

  now(): number {
    return this.elapsedNs + (this.processor ? this.processor.instructionCount - this.countAtBegin : 0);
  }

  set(nowNs: number): void {
    this.elapsedNs = nowNs;
  }

  start(): void {
    // Only instructions move this clock.
  }

  stop(): void {
    // As above.
  }

  beginChunk(processor: Processor, durationNs: number): number {
    this.processor = processor;
    this.countAtBegin = processor.instructionCount;
    return Math.max(1, durationNs);
  }

  endChunk(): void {
    this.elapsedNs = this.now();
    this.processor = undefined;
  }

  idleUntil(deadlineNs: number): number {
    if (deadlineNs === Infinity) return Infinity;
    this.elapsedNs = Math.max(this.elapsedNs, deadlineNs);
    return 0;
  }
}

/** The guest makes progress even when its timers are always due. */
const MIN_CHUNK_INSTRUCTIONS = 2000;
const MAX_INSTRUCTIONS_PER_NS = 4;
/** A host's timers count whole milliseconds. For much less than one, spinning costs less than being late. */
const SPIN_MS = 0.05;

/** The host's time, or a multiple of it. The size of a chunk follows the speed of the last ones. */
export class HostTimebase implements Timebase {
  private readonly monotonicMs: () => number;
  private readonly speed: number;
  private startedMs: number | undefined;
  private earlierNs = 0;
  private instructionsPerNs = 0.05;
  private processor: Processor | undefined;
  private countAtBegin = 0;
  private beganNs = 0;

  constructor(monotonicMs: () => number, speed = 1) {
    this.monotonicMs = () => speed * monotonicMs();
    this.speed = speed;
  }

  now(): number {
    return (
      this.earlierNs + (this.startedMs === undefined ? 0 : Math.floor((this.monotonicMs() - this.startedMs) * 1e6))
    );
  }

  set(nowNs: number): void {
    this.earlierNs = nowNs;
  }

  start(): void {
    this.startedMs ??= this.monotonicMs();
  }

  stop(): void {
    this.earlierNs = this.now();
    this.startedMs = undefined;
  }

  beginChunk(processor: Processor, durationNs: number): number {
    this.processor = processor;
    this.countAtBegin = processor.instructionCount;
    this.beganNs = this.now();
    return Math.max(MIN_CHUNK_INSTRUCTIONS, Math.ceil(durationNs * this.instructionsPerNs));
  }

  endChunk(): void {
    const instructions = (this.processor?.instructionCount ?? 0) - this.countAtBegin;
    if (instructions < MIN_CHUNK_INSTRUCTIONS) return;
    // One chunk may have met a compilation or a coarse host clock, so it moves the estimate by a bounded step.
    const measured = instructions / Math.max(1, this.now() - this.beganNs);
    this.instructionsPerNs = Math.min(
      (this.instructionsPerNs + measured) / 2,
      2 * this.instructionsPerNs,
      MAX_INSTRUCTIONS_PER_NS,
    );
  }

  idleUntil(deadlineNs: number): number {
    const waitMs = (deadlineNs - this.now()) / 1e6 / this.speed;
    return waitMs < SPIN_MS ? 0 : Math.ceil(waitMs);
  }
}
