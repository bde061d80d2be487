/**
 * How one sample is stored: signed, unsigned or float, its bits, and its byte order, or a G.711 law. `s24le` takes
 * three bytes; `s24_32le` holds the same 24 bits in the low end of four.
 */
export type SampleEncoding =
  | "u8"
  | "s8"
  | "alaw"
  | "mulaw"
  | `${"s16" | "u16" | "s24" | "u24" | "s24_32" | "u24_32" | "s32" | "u32" | "f32" | "f64"}${"le" | "be"}`;

/** A speaker's position: front, rear or side; left, right or centre. `FLC` and `FRC` flank the front centre. */
export type Speaker = "FL" | "FR" | "FC" | "LFE" | "RL" | "RR" | "FLC" | "FRC" | "RC" | "SL" | "SR";

/** Interleaved PCM. A frame is one sample of each channel. */
export interface PcmFormat {
  readonly encoding: SampleEncoding;
  /** A whole number from 1,000 to 384,000. */
  readonly rateHz: number;
  /** From 1 to 8. */
  readonly channels: number;
  /** One speaker for each channel. The default is WAV's order, such as FL FR FC LFE RL RR; ALSA's differs. */
  readonly channelMap?: readonly Speaker[];
}

const MIN_RATE_HZ = 1_000;
const MAX_RATE_HZ = 384_000;
const SPEAKERS: readonly Speaker[] = ["FL", "FR", "FC", "LFE", "RL", "RR", "FLC", "FRC", "RC", "SL", "SR"];
const DEFAULT_MAPS: readonly (readonly Speaker[])[] = [
  ["FC"],
  ["FL", "FR"],
  ["FL", "FR", "FC"],
  ["FL", "FR", "RL", "RR"],
  ["FL", "FR", "FC", "RL", "RR"],
  ["FL", "FR", "FC", "LFE", "RL", "RR"],
  ["FL", "FR", "FC", "LFE", "RC", "SL", "SR"],
  ["FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"],
];

const WIDE_SAMPLE_BYTES = { s16: 2, u16: 2, s24: 3, u24: 3, s24_32: 4, u24_32: 4, s32: 4, u32: 4, f32: 4, f64: 8 };
export const SAMPLE_BYTES = Object.fromEntries([
  ...["u8", "s8", "alaw", "mulaw"].map((name) => [name, 1]),
  ...Object.entries(WIDE_SAMPLE_BYTES).flatMap(([name, bytes]) => ["le", "be"].map((order) => [name + order, bytes])),
]) as Readonly<Record<SampleEncoding, number>>;

/** The size of one frame. */
export function frameBytes(format: PcmFormat): number {
  return SAMPLE_BYTES[format.encoding] * format.channels;
}

/** The speaker of each channel, whether or not the format names them. */
export function speakersOf(format: PcmFormat): readonly Speaker[] {
  return format.channelMap ?? DEFAULT_MAPS[format.channels - 1];
}

/** Why the mixer would refuse a format, or `undefined` if it takes it. A card asks before it trusts a guest's choice. */
export function formatProblem({ encoding, rateHz, channels, channelMap }: PcmFormat): string | undefined {
  if (!Object.hasOwn(SAMPLE_BYTES, encoding)) {
    return `The sample encoding "${encoding}" is not one of ${Object.keys(SAMPLE_BYTES).join(", ")}.`;
  }
  if (!Number.isInteger(rateHz) || rateHz < MIN_RATE_HZ || rateHz > MAX_RATE_HZ) {
    return `A rate of ${rateHz} Hz is not a whole number from ${MIN_RATE_HZ} to ${MAX_RATE_HZ}.`;
  }
  if (!Number.isInteger(channels) || channels < 1 || channels > DEFAULT_MAPS.length) {
    return `A stream has 1 to ${DEFAULT_MAPS.length} channels, not ${channels}.`;
  }
  if (channelMap && (channelMap.length !== channels || channelMap.some((speaker) => !SPEAKERS.includes(speaker)))) {
    return `The channel map "${channelMap.join(" ")}" does not name ${channels} of ${SPEAKERS.join(" ")}.`;
  }
  return undefined;
}

export function checkFormat(format: PcmFormat): void {
  const problem = formatProblem(format);
  if (problem) throw new RangeError(problem);
}

export function sameFormat(a: PcmFormat, b: PcmFormat): boolean {
  return a.encoding === b.encoding && a.rateHz === b.rateHz && speakersOf(a).join() === speakersOf(b).join();
}
