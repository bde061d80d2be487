import { findBreaks, findGaps, firstOfClusters, repeatsEarlierFrames, type Span } from "./faults.js";
import { audiblePart, measureFrequency, measureLevel, measureNoiseDb, splitChannels } from "./measure.js";
import { frequencyOf, type Recording, type Tone } from "./tone.js";

/** One thing that is wrong with a recording. */
export interface Problem {
  readonly kind:
    "silence" | "channels" | "frequency" | "level" | "noise" | "gap" | "repeat" | "skip" | "click" | "length";
  readonly message: string;
  /** For a fault that has a place: the time from the start of the recording. */
  readonly atMs?: number;
}

/** A recording passes when there are no problems. */
export interface Verdict {
  readonly passed: boolean;
  readonly problems: readonly Problem[];
}

/** Twice the 0.1% by which two real clocks may differ. */
const FREQUENCY_TOLERANCE = 0.002;
const LEVEL_TOLERANCE_DB = 1;
/** 8-bit and G.711 samples of a half-scale tone stay below it. */
const MAX_NOISE_DB = -30;
const LENGTH_TOLERANCE_MS = 2;
/** A resampler rings for this long around an abrupt start, end or fault. */
const RINGING_MS = 4;
const MIN_GAP_MS = 0.5;
/** A sine is near zero for a sixtieth of its cycle, well short of this. */
const MIN_GAP_CYCLES = 0.05;
const MAX_LISTED_FAULTS = 10;

interface Channel {
  readonly samples: Float64Array;
  readonly frequencyHz: number;
  readonly level: number;
  readonly isSilent: boolean;
}

/**
 * Judges whether a recording holds the tone once, whole and clean. Silence before and after it is ignored. Without
 * `level` or `durationMs`, any will do.
 */
export function verifyTone(recording: Recording, expected: Pick<Tone, "frequenciesHz"> & Partial<Tone>): Verdict {
  const { rateHz } = recording.format;
  const whole = splitChannels(recording);
  const audible = audiblePart(whole);
  if (!audible) return { passed: false, problems: [{ kind: "silence", message: "The recording is silent." }] };
  const loudest = Math.max(...audible.map(measureLevel));
  const channels = audible.map((samples): Channel => {
    const level = measureLevel(samples);
    return { samples, level, frequencyHz: measureFrequency(samples, rateHz), isSilent: level < loudest / 100 };
  });
  const problems = channels.flatMap((channel, index) => channelProblems(channel, index, expected, rateHz));
  if (new Set(expected.frequenciesHz.map(Math.round)).size > channels.length) {
    const message = `The tone has ${expected.frequenciesHz.length} channels, the recording ${channels.length}.`;
    problems.unshift({ kind: "channels", message });
  }
  const leadInFrames = audible[0].byteOffset / Float64Array.BYTES_PER_ELEMENT;
  problems.push(...timeProblems(channels, expected, rateHz, leadInFrames));
  return { passed: problems.length === 0, problems };
}

function isNear(actualHz: number, expectedHz: number): boolean {
  return Math.abs(actualHz / expectedHz - 1) <= FREQUENCY_TOLERANCE;
}

function channelProblems(
  { samples, frequencyHz, level, isSilent }: Channel,
  index: number,
  expected: Pick<Tone, "frequenciesHz"> & Partial<Tone>,
  rateHz: number,
): Problem[] {
  const name = `Channel ${index + 1}`;
  if (isSilent) return [{ kind: "silence", message: `${name} is silent.` }];
  const problems: Problem[] = [];
  const expectedHz = frequencyOf(expected, index);
  if (!isNear(frequencyHz, expectedHz)) {
    const owner = expected.frequenciesHz.findIndex((hz) => isNear(frequencyHz, hz));
    problems.push(
      owner >= 0
        ? { kind: "channels", message: `${name} has the tone of channel ${owner + 1}: the channels are swapped.` }
        : {
            kind: "frequency",
            message: `${name} is at ${frequencyHz.toFixed(1)} Hz, not ${expectedHz.toFixed(1)} Hz.`,
          },
    );
  }
  const levelDb = 20 * Math.log10(level / (expected.level ?? level));
  if (Math.abs(levelDb) > LEVEL_TOLERANCE_DB) {
    const message = `${name} is ${Math.abs(levelDb).toFixed(1)} dB too ${levelDb > 0 ? "loud" : "quiet"}.`;
    problems.push({ kind: "level", message });
  }
  const noiseDb = measureNoiseDb(samples, frequencyHz / rateHz);
  if (noiseDb > MAX_NOISE_DB) {
    problems.push({
      kind: "noise",
      message: `${name} has noise or distortion at ${noiseDb.toFixed(0)} dB to its tone.`,
    });
  }
  return problems;
}

function timeProblems(
  channels: readonly Channel[],
  expected: Pick<Tone, "frequenciesHz"> & Partial<Tone>,
  rateHz: number,
  leadInFrames: number,
): Problem[] {
  const toMs = (frames: number): number => (1000 * frames) / rateHz;
  const sounding = channels.filter(({ isSilent }) => !isSilent);
  const signals = sounding.map(({ samples }) => samples);
  const frameCount = signals[0].length;
  const blurMs = (1000 * MIN_GAP_CYCLES) / Math.max(1, Math.min(...sounding.map(({ frequencyHz }) => frequencyHz)));
  const gaps = findGaps(signals, Math.max(3, (Math.max(MIN_GAP_MS, blurMs) * rateHz) / 1000));

  const ringing = (RINGING_MS * rateHz) / 1000;
  const edges: Span[] = [{ start: 0, end: 0 }, ...gaps, { start: frameCount, end: frameCount }];
  const allBreaks = sounding.flatMap(({ samples, frequencyHz, level }) =>
    findBreaks(samples, frequencyHz / rateHz, level),
  );
  const breaks = firstOfClusters(allBreaks, ringing / 4).filter(
    (frame) => !edges.some(({ start, end }) => frame > start - ringing && frame < end + ringing),
  );

  // A clock that is slightly off stretches the tone and lowers it alike, so its length is taken in cycles.
  const stretch = isNear(channels[0].frequencyHz, expected.frequenciesHz[0])
    ? channels[0].frequencyHz / expected.frequenciesHz[0]
    : 1;
  const excessMs = expected.durationMs === undefined ? 0 : toMs(frameCount) * stretch - expected.durationMs;
  const toleranceMs = LENGTH_TOLERANCE_MS + blurMs;
  const unexplainedMs =
    excessMs - Math.max(0, Math.min(excessMs, toMs(gaps.reduce((sum, gap) => sum + gap.end - gap.start, 0))));

  const at = (frame: number, kind: Problem["kind"], what: string): Problem => {
    const atMs = toMs(leadInFrames + frame);
    return { kind, atMs, message: `${what} at ${atMs.toFixed(1)} ms.` };
  };
  const explainBreak = (frame: number): Problem => {
    if (unexplainedMs < -toleranceMs) return at(frame, "skip", "Sound is skipped");
    const repeats = unexplainedMs > toleranceMs || repeatsEarlierFrames(signals, frame, rateHz / 2);
    return repeats ? at(frame, "repeat", "Sound is repeated") : at(frame, "click", "The wave jumps");
  };
  const problems = [
    ...gaps
      .slice(0, MAX_LISTED_FAULTS)
      .map((gap) => at(gap.start, "gap", `A gap of ${toMs(gap.end - gap.start).toFixed(1)} ms`)),
    ...breaks.slice(0, MAX_LISTED_FAULTS).map(explainBreak),
  ];
  if (Math.abs(excessMs) > toleranceMs) {
    const message = `The tone lasts ${toMs(frameCount).toFixed(1)} ms, not ${expected.durationMs?.toFixed(1)} ms.`;
    problems.push({ kind: "length", message });
  }
  return problems;
}
