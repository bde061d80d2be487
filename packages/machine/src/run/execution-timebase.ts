import type { Processor } from "@vm/pdm";
import { defineUnit, type Unit } from "@vm/ssm";
import type { Timebase } from "./timebase.js";

const executionTimeUnit = defineUnit({ name: "execution-time", version: 1, fields: { executedNs: "u53" } });

/** Another timebase, which also counts the part of its time in which some processor runs: a clock for the TSC. */
export class ExecutionTimebase implements Timebase {
  readonly executionClock = { now: (): number => this.executed() };
  readonly unit: Unit = executionTimeUnit.bind({
    get: () => ({ executedNs: this.executed() }),
    set: ({ executedNs }) => void (this.earlierNs = executedNs),
  });
  private earlierNs = 0;
  private chunkBeganNs: number | undefined;

  constructor(private readonly inner: Timebase) {}

  now(): number {
    return this.inner.now();
  }

  set(nowNs: number): void {
    this.inner.set(nowNs);
  }

  start(): void {
    this.inner.start();
  }

  stop(): void {
    this.inner.stop();
  }

  beginChunk(processor: Processor, durationNs: number): number {
    this.chunkBeganNs = this.now();
    return this.inner.beginChunk(processor, durationNs);
  }

  endChunk(): void {
    this.earlierNs = this.executed();
    this.chunkBeganNs = undefined;
    this.inner.endChunk();
  }

  idleUntil(deadlineNs: number): number {
    return this.inner.idleUntil(deadlineNs);
  }

  private executed(): number {
    return this.earlierNs + (this.chunkBeganNs === undefined ? 0 : this.now() - this.chunkBeganNs);
  }
}
