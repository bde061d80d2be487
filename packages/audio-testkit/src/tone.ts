import { encodeSamples, formatProblem, type PcmFormat } from "@vm/pdm-audio";
import { audiblePart, measureFrequency, measureLevel, splitChannels } from "./measure.js";

/** A sine on each channel. */
export interface Tone {
  /** One for each channel. Channels past the end of the list take its last. */
  readonly frequenciesHz: readonly number[];
  /** The peak, where full scale is 1. */
  readonly level: number;
  readonly durationMs: number;
}

/** PCM with its format. */
export interface Recording {
  readonly format: PcmFormat;
  readonly frames: Uint8Array;
}

/**
 * Primes, so that no usual period holds a whole number of cycles and a repeated one breaks the phase; different, so
 * that swapped channels show; and low enough for a stream at 8 kHz.
 */
const TEST_FREQUENCIES_HZ = [997, 1499, 601, 307, 1901, 2311, 2707, 3109];
export const MAX_TONE_MS = 600_000;

/** The tone that shows most faults: a frequency of its own on each channel, at half of full scale. */
export function testTone(channels: number, durationMs: number): Tone {
  return { frequenciesHz: TEST_FREQUENCIES_HZ.slice(0, channels), level: 0.5, durationMs };
}

export function frequencyOf(tone: Pick<Tone, "frequenciesHz">, channel: number): number {
  return tone.frequenciesHz[Math.min(channel, tone.frequenciesHz.length - 1)];
}

/** @throws RangeError if the format cannot carry the tone. */
export function renderTone(tone: Tone, format: PcmFormat): Recording {
  const problem = formatProblem(format) ?? toneProblem(tone, format.rateHz);
  if (problem) throw new RangeError(problem);
  const { rateHz, channels } = format;
  const samples = new Float64Array(Math.round((tone.durationMs * rateHz) / 1000) * channels).map((_, index) => {
    const seconds = Math.floor(index / channels) / rateHz;
    return tone.level * Math.sin(2 * Math.PI * frequencyOf(tone, index % channels) * seconds);
  });
  return { format, frames: encodeSamples(samples, format.encoding) };
}

export function toneProblem({ frequenciesHz, level, durationMs }: Tone, rateHz: number): string | undefined {
  if (frequenciesHz.length === 0 || !frequenciesHz.every((hz) => hz > 0 && hz < rateHz / 2)) {
    return `A tone of ${frequenciesHz.join(", ")} Hz does not lie between 0 and half the rate, ${rateHz / 2} Hz.`;
  }
  if (!(level > 0 && level <= 1)) return `A tone's level is above 0% and at most 100%, not ${100 * level}%.`;
  if (!(durationMs > 0 && durationMs <= MAX_TONE_MS)) return `A tone lasts up to ${MAX_TONE_MS} ms, not ${durationMs}.`;
  return undefined;
}

/** The tone that a recording holds, taking it to be one; `undefined` if it is silent. */
export function identifyTone(recording: Recording): Tone | undefined {
  const { rateHz } = recording.format;
  const channels = audiblePart(splitChannels(recording));
  if (!channels) return undefined;
  return {
    frequenciesHz: channels.map((samples) => measureFrequency(samples, rateHz)),
    level: Math.min(1, Math.max(...channels.map(measureLevel))),
    durationMs: (1000 * channels[0].length) / rateHz,
  };
}
