import { decodeSamples, frameBytes, type PcmFormat } from "@vm/pdm-audio";
import FFT from "fft.js";

/** Below this share of the peak, a sample counts as silence. */
export const QUIET = 0.05;
/** A recording that never passes -60 dBFS is silent. */
const SILENT_PEAK = 0.001;
const MIN_FRAMES = 32;
const MAX_BLOCK_FRAMES = 8192;
const MAX_BLOCKS = 32;

export function splitChannels({ format, frames }: { format: PcmFormat; frames: Uint8Array }): Float64Array[] {
  const samples = decodeSamples(frames, format.encoding);
  const frameCount = Math.floor(frames.length / frameBytes(format));
  return Array.from({ length: format.channels }, (_, channel) =>
    new Float64Array(frameCount).map((_, frame) => samples[frame * format.channels + channel]),
  );
}

export function peakOf(channels: readonly Float64Array[]): number {
  return Math.max(...channels.map((samples) => samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0)));
}

/** Views of the channels without the silence before and after; `undefined` if that leaves next to nothing. */
export function audiblePart(channels: readonly Float64Array[]): Float64Array[] | undefined {
  const peak = peakOf(channels);
  if (peak < SILENT_PEAK) return undefined;
  const isAudible = (_: number, frame: number): boolean =>
    channels.some((samples) => Math.abs(samples[frame]) > QUIET * peak);
  const start = channels[0].findIndex(isAudible);
  const end = channels[0].findLastIndex(isAudible) + 1;
  return end - start < MIN_FRAMES ? undefined : channels.map((samples) => samples.subarray(start, end));
}

/** Blocks of a power of two from all over the signal. The median over them is deaf to a fault in a few. */
export function blocksOf(samples: Float64Array): Float64Array[] {
  const length = Math.min(MAX_BLOCK_FRAMES, 2 ** Math.floor(Math.log2(Math.max(MIN_FRAMES, samples.length / 3))));
  const count = Math.min(MAX_BLOCKS, Math.floor(samples.length / length));
  return Array.from({ length: count }, (_, index) => {
    const start = Math.floor((index * samples.length) / count);
    return samples.subarray(start, start + length);
  });
}

/** The amplitude in each bin up to half the rate, under a Hann window. */
export function spectrumOf(block: Float64Array): Float64Array {
  const { length } = block;
  const bins = new Float64Array(2 * length);
  const windowed = block.map((sample, index) => sample * (1 - Math.cos((2 * Math.PI * index) / length)));
  new FFT(length).realTransform(bins, windowed);
  return new Float64Array(length / 2 + 1).map((_, bin) => (2 * Math.hypot(bins[2 * bin], bins[2 * bin + 1])) / length);
}

export function measureFrequency(samples: Float64Array, rateHz: number): number {
  return median(
    blocksOf(samples).map((block) => {
      const spectrum = spectrumOf(block);
      let peak = 1;
      for (let bin = 2; bin < spectrum.length - 1; bin++) if (spectrum[bin] > spectrum[peak]) peak = bin;
      // Under a Hann window, a sine's place between bins follows exactly from the peak and its neighbours.
      const [below, at, above] = spectrum.subarray(peak - 1, peak + 2);
      const offset = (2 * (above - below)) / (below + 2 * at + above) || 0;
      return ((peak + offset) * rateHz) / block.length;
    }),
  );
}

/** The peak of the sine that has the signal's power. */
export function measureLevel(samples: Float64Array): number {
  return median(blocksOf(samples).map((block) => Math.sqrt((2 * dot(block, block)) / block.length)));
}

/** What is left beside the best-fitting sine of that frequency, in dB relative to it: THD+N. */
export function measureNoiseDb(samples: Float64Array, cyclesPerFrame: number): number {
  return median(
    blocksOf(samples).map((block) => {
      const sine = block.map((_, index) => Math.sin(2 * Math.PI * cyclesPerFrame * index));
      const cosine = block.map((_, index) => Math.cos(2 * Math.PI * cyclesPerFrame * index));
      const [ss, cc, sc] = [dot(sine, sine), dot(cosine, cosine), dot(sine, cosine)];
      const [xs, xc] = [dot(block, sine), dot(block, cosine)];
      const fitted = (xs * xs * cc + xc * xc * ss - 2 * xs * xc * sc) / (ss * cc - sc * sc);
      return 10 * Math.log10(Math.max(dot(block, block) / fitted - 1, 1e-15) || 1);
    }),
  );
}

function median(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}

function dot(a: Float64Array, b: Float64Array): number {
  return a.reduce((sum, value, index) => sum + value * b[index], 0);
}
