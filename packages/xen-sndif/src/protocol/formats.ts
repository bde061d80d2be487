import type { PcmFormat, SampleEncoding, Speaker } from "@vm/pdm-audio";

/** By their numbers, `XENSND_PCM_FORMAT_…`, under their names in XenStore. */
export const SAMPLE_FORMATS = [
  ...["s8", "u8", "s16_le", "s16_be", "u16_le", "u16_be", "s24_le", "s24_be", "u24_le", "u24_be"],
  ...["s32_le", "s32_be", "u32_le", "u32_be", "float_le", "float_be", "float64_le", "float64_be"],
  ...["iec958_subframe_le", "iec958_subframe_be", "mu_law", "a_law", "ima_adpcm", "mpeg", "gsm"],
] as SampleFormat[];

/** A sample format as XenStore names it. As in ALSA, 24 bits lie in the low end of four bytes. */
export type SampleFormat =
  | "s8"
  | "u8"
  | `${"s16" | "u16" | "s24" | "u24" | "s32" | "u32" | "float" | "float64" | "iec958_subframe"}_${"le" | "be"}`
  | "mu_law"
  | "a_law"
  | "ima_adpcm"
  | "mpeg"
  | "gsm";

/** Those that the mixer converts. */
export const ENCODINGS: Readonly<Partial<Record<SampleFormat, SampleEncoding>>> = {
  s8: "s8",
  u8: "u8",
  s16_le: "s16le",
  s16_be: "s16be",
  u16_le: "u16le",
  u16_be: "u16be",
  s24_le: "s24_32le",
  s24_be: "s24_32be",
  u24_le: "u24_32le",
  u24_be: "u24_32be",
  s32_le: "s32le",
  s32_be: "s32be",
  u32_le: "u32le",
  u32_be: "u32be",
  float_le: "f32le",
  float_be: "f32be",
  float64_le: "f64le",
  float64_be: "f64be",
  mu_law: "mulaw",
  a_law: "alaw",
};

/** The protocol has no channel map. Its frontends are ALSA drivers, so this is ALSA's order. */
const SPEAKERS: readonly Speaker[] = ["FL", "FR", "RL", "RR", "FC", "LFE", "SL", "SR"];

/** For a format that the mixer converts. */
export function pcmFormatOf(format: SampleFormat, rateHz: number, channels: number): PcmFormat {
  return {
    encoding: ENCODINGS[format]!,
    rateHz,
    channels,
    channelMap: channels > 2 ? SPEAKERS.slice(0, channels) : undefined,
  };
}
