import { signal } from "@preact/signals";

export const SPEED_SAMPLE_MS = 500;
export const SPEED_SAMPLE_COUNT = 120;
/** After so many zeros the chart stands still, so that an idle page draws nothing. */
const IDLE_SAMPLES = 4;

/** Millions of instructions a second, the oldest first. */
export class SpeedHistory {
  readonly samples = signal<readonly number[]>([]);
  private last: { count: number; atMs: number } | undefined;

  /** Time that passes before the next sample is not the guest's. */
  skip(): void {
    this.last = undefined;
  }

  add(count: number): void {
    const { last } = this;
    this.last = { count, atMs: performance.now() };
    if (!last || this.last.atMs <= last.atMs) return;
    const mips = Math.round(Math.max(0, count - last.count) / (this.last.atMs - last.atMs) / 1000);
    const earlier = this.samples.value;
    if (mips === 0 && earlier.length > 0 && earlier.slice(-IDLE_SAMPLES).every((sample) => sample === 0)) return;
    this.samples.value = [...earlier.slice(1 - SPEED_SAMPLE_COUNT), mips];
  }
}
