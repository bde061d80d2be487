import { signal } from "@preact/signals";

export const SPEED_SAMPLE_MS = 500;
export const SPEED_SAMPLE_COUNT = 120;

/** Millions of instructions a second, the oldest first. */
export class SpeedHistory {
  readonly samples = signal<readonly number[]>([]);
  private last: { count: number; atMs: number } | undefined;

  add(count: number): void {
    const { last } = this;
    this.last = { count, atMs: performance.now() };
    if (!last || this.last.atMs <= last.atMs) return;
    const mips = Math.max(0, count - last.count) / (this.last.atMs - last.atMs) / 1000;
    this.samples.value = [...this.samples.value.slice(1 - SPEED_SAMPLE_COUNT), mips];
  }
}
