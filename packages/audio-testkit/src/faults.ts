import { peakOf, QUIET } from "./measure.js";

/** A run of frames. */
export interface Span {
  start: number;
  end: number;
}

/** Runs in which every channel is silent for at least `minFrames`. */
export function findGaps(channels: readonly Float64Array[], minFrames: number): Span[] {
  const threshold = QUIET * peakOf(channels);
  const gaps: Span[] = [];
  let start = 0;
  for (let frame = 0; frame < channels[0].length; frame++) {
    if (channels.every((samples) => Math.abs(samples[frame]) <= threshold)) continue;
    if (frame - start >= minFrames) gaps.push({ start, end: frame });
    start = frame + 1;
  }
  return gaps;
}

/** Frames at which a sine breaks. Each sample of a steady one follows from the two before it. */
export function findBreaks(samples: Float64Array, cyclesPerFrame: number, level: number): number[] {
  const factor = 2 * Math.cos(2 * Math.PI * cyclesPerFrame);
  const surprise = samples.map((sample, frame) =>
    frame < 2 ? 0 : Math.abs(sample - factor * samples[frame - 1] + samples[frame - 2]),
  );
  // Coarse encodings are noisy throughout. A break stands out from all but the last twentieth of that noise.
  const threshold = Math.max(0.02 * level, 4 * surprise.toSorted()[Math.floor(0.95 * surprise.length)]);
  const breaks: number[] = [];
  surprise.forEach((amount, frame) => amount > threshold && breaks.push(frame));
  return breaks;
}

/** Keeps the first of each cluster of frames that lie within `reach` of one another. */
export function firstOfClusters(frames: readonly number[], reach: number): number[] {
  return frames.toSorted((a, b) => a - b).filter((frame, index, all) => index === 0 || frame - all[index - 1] > reach);
}

/** Whether the frames from `start` on are an exact copy of some in the `maxLag` before. */
export function repeatsEarlierFrames(channels: readonly Float64Array[], start: number, maxLag: number): boolean {
  const matchesAt = (lag: number): boolean =>
    channels.every((samples) =>
      samples.subarray(start, start + 32).every((sample, index) => sample === samples[start + index - lag]),
    );
  for (let lag = 1; lag <= Math.min(start, maxLag); lag++) if (matchesAt(lag)) return true;
  return false;
}
