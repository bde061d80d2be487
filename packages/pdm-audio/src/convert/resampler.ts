import { Queue } from "../queue.js";
import { sincFilter, type SincFilter } from "./sinc-filter.js";

/**
 * A band-limited resampler of interleaved frames. Its output is not shifted in time: it holds back the frames that
 * the filter cannot see past yet. Between equal rates it is bypassed until it is first steered, and keeps the history
 * that lets it take over without a click.
 */
export class Resampler {
  private readonly filter: SincFilter;
  /** Begins with the first frame under the filter for the next output. */
  private readonly input = new Queue<Float64Array>(Float64Array);
  private readonly interpolatedRow: Float64Array;
  /** How far the next output lies past an input frame, and how far apart outputs lie, in the filter's phases. */
  private phase = 0;
  private step: number;
  private readonly nominalStep: number;
  private filtering: boolean;

  constructor(
    private readonly channels: number,
    fromHz: number,
    toHz: number,
  ) {
    this.filter = sincFilter(fromHz, toHz);
    this.interpolatedRow = new Float64Array(this.filter.taps);
    this.step = this.nominalStep = (this.filter.phases * fromHz) / toHz;
    this.filtering = fromHz !== toHz;
    this.input.push(new Float64Array((this.filter.taps / 2 - 1) * channels));
  }

  get bypassed(): boolean {
    return !this.filtering;
  }

  /** Consumes input `speed` times as fast as the rates say. */
  steer(speed: number): void {
    this.step = this.nominalStep * speed;
    this.filtering ||= speed !== 1;
  }

  /** The input that `process` needs to return at least `outputFrames`. */
  inputFramesFor(outputFrames: number): number {
    if (outputFrames <= 0) return 0;
    if (!this.filtering) return outputFrames;
    const lastStart = Math.ceil((this.phase + (outputFrames - 1) * this.step) / this.filter.phases);
    return Math.max(0, lastStart + this.filter.taps - this.input.length / this.channels);
  }

  process(samples: Float64Array): Float64Array {
    this.input.push(samples);
    if (this.filtering) return this.filterInput();
    this.input.take(samples.length);
    return samples;
  }

  /** The frames that were held back. Nothing may be processed after it. */
  flush(): Float64Array {
    return this.process(new Float64Array(this.filtering ? (this.filter.taps / 2) * this.channels : 0));
  }

  private filterInput(): Float64Array {
    const { channels, step, interpolatedRow } = this;
    const { taps, phases, weights } = this.filter;
    const input = this.input.peek();
    const lastStart = input.length / channels - taps;
    const output = new Float64Array(Math.max(0, Math.ceil(((lastStart + 1) * phases) / step) + 1) * channels);
    let phase = this.phase;
    let start = 0;
    let written = 0;
    for (; start <= lastStart; written += channels) {
      const wholePhase = Math.floor(phase);
      const exact = wholePhase === phase;
      if (!exact) interpolateRow(weights, wholePhase * taps, phase - wholePhase, interpolatedRow);
      const row = exact ? weights : interpolatedRow;
      const rowStart = exact ? (wholePhase * taps) | 0 : 0;
      const rowEnd = (rowStart + taps) | 0;
      for (let channel = 0; channel < channels; channel += 2) {
        // Two channels at a time share the loads of the weights. An odd last channel is paired with itself.
        const partner = channel + 1 < channels ? 1 : 0;
        let first = 0;
        let second = 0;
        // Two taps a round halve the chain of additions that wait for one another. `| 0` spares overflow checks.
        for (let tap = rowStart, at = start * channels + channel; tap < rowEnd; tap = (tap + 2) | 0) {
          const next = (at + channels) | 0;
          const weight = row[tap];
          const nextWeight = row[(tap + 1) | 0];
          first += weight * input[at] + nextWeight * input[next];
          second += weight * input[(at + partner) | 0] + nextWeight * input[(next + partner) | 0];
          at = (next + channels) | 0;
        }
        output[written + channel] = first;
        output[written + channel + partner] = second;
      }
      for (phase += step; phase >= phases; phase -= phases) start++;
    }
    this.phase = phase;
    this.input.take(start * channels);
    return output.subarray(0, written);
  }
}

function interpolateRow(weights: Float64Array, rowStart: number, fraction: number, result: Float64Array): void {
  const taps = result.length;
  for (let tap = 0; tap < taps; tap++) {
    const weight = weights[rowStart + tap];
    result[tap] = weight + fraction * (weights[rowStart + taps + tap] - weight);
  }
}
