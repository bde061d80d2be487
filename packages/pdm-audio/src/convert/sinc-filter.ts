/** A low-pass filter's impulse response, tabulated at evenly spaced offsets between two input frames. */
export interface SincFilter {
  /** Even. */
  readonly taps: number;
  readonly phases: number;
  /** `phases + 1` rows of `taps` weights. The last row lets the one before it be interpolated. */
  readonly weights: Float64Array;
}

// A Kaiser window of this length and shape rejects 100 dB, with a transition of 14% of the lower rate, centred on its
// Nyquist frequency: at 44.1 kHz the response is flat to 19 kHz, and nothing folds back below that.
const TAPS_AT_LOWER_RATE = 48;
const KAISER_BETA = 10;
/** Interpolating linearly between this many rows errs by less than -105 dB. */
const PHASES_AT_LOWER_RATE = 512;
const CACHED_FILTERS = 8;

const cache = new Map<string, SincFilter>();

/** The filter for one conversion. Guests start the same stream again and again, so the latest few are kept. */
export function sincFilter(fromHz: number, toHz: number): SincFilter {
  const key = `${fromHz}:${toHz}`;
  const filter = cache.get(key) ?? design(fromHz, toHz);
  cache.set(key, filter);
  if (cache.size > CACHED_FILTERS) cache.delete([...cache.keys()][0]);
  return filter;
}

function design(fromHz: number, toHz: number): SincFilter {
  const bandwidth = Math.min(1, toHz / fromHz);
  const half = Math.ceil(TAPS_AT_LOWER_RATE / 2 / bandwidth);
  const taps = 2 * half;
  const phases = phaseCount(Math.ceil(PHASES_AT_LOWER_RATE * bandwidth), toHz / greatestCommonDivisor(fromHz, toHz));
  const weights = new Float64Array((phases + 1) * taps);
  const scale = bandwidth / besselI0(KAISER_BETA);
  for (let phase = 0; phase <= phases; phase++) {
    for (let tap = 0; tap < taps; tap++) {
      const distance = tap - (half - 1) - phase / phases;
      const window = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / half) ** 2));
      weights[phase * taps + tap] = scale * window * sinc(bandwidth * distance);
    }
  }
  return { taps, phases, weights };
}

/** Where few offsets ever occur (160 for 44.1 to 48 kHz), each gets a row of its own and needs no interpolation. */
function phaseCount(least: number, distinctOffsets: number): number {
  return distinctOffsets > 2 * least ? least : distinctOffsets * Math.ceil(least / distinctOffsets);
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-12 * sum; k++) {
    term *= (x * x) / (4 * k * k);
    sum += term;
  }
  return sum;
}
