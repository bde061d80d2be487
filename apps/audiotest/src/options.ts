import { statSync } from "node:fs";
import { testTone, type Tone } from "@vm/audio-testkit";
import { formatProblem, type PcmFormat, type SampleEncoding } from "@vm/pdm-audio";
import { InvalidArgumentError, Option, type Command } from "commander";

export interface FormatOptions {
  pcmHz?: number;
  pcmChan?: number;
  pcmBits?: string;
  pcmEncoding?: string;
}

export interface ToneOptions {
  toneFreq?: number[];
  toneDur?: number;
  toneVol?: number;
}

export const DEFAULT_FORMAT: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const DEFAULT_TONE_MS = 2000;
const ENCODING_BY_BITS: Record<string, SampleEncoding> = { 8: "u8", 16: "s16le", 24: "s24le", 32: "s32le" };

export function parseNumber(text: string): number {
  if (!/^\d*\.?\d+$/.test(text.trim())) throw new InvalidArgumentError("Give a number such as 440 or 0.5.");
  return Number(text);
}

export function addFormatOptions(command: Command): Command {
  return command
    .option("-f, --pcm-hz <hz>", "sample rate (default: 48000)", parseNumber)
    .option("-c, --pcm-chan <count>", "channels, 1 to 8 (default: 2)", parseNumber)
    .addOption(new Option("-z, --pcm-bits <bits>", "sample size (default: 16)").choices(Object.keys(ENCODING_BY_BITS)))
    .addOption(new Option("--pcm-encoding <name>", "any encoding, such as f32le or mulaw").conflicts("pcmBits"));
}

export function formatFrom(options: FormatOptions, fallback: PcmFormat): PcmFormat {
  const encoding = options.pcmBits ? ENCODING_BY_BITS[options.pcmBits] : options.pcmEncoding?.toLowerCase();
  const format = {
    encoding: (encoding ?? fallback.encoding) as SampleEncoding,
    rateHz: options.pcmHz ?? fallback.rateHz,
    channels: options.pcmChan ?? fallback.channels,
    channelMap: options.pcmChan === undefined ? fallback.channelMap : undefined,
  };
  const problem = formatProblem(format);
  if (problem) throw new Error(problem);
  return format;
}

export function addToneOptions(command: Command): Command {
  return command
    .option("--tone-freq <hz,...>", "one frequency, or one for each channel (default: 997,1499,…)", (text) =>
      text.split(",").map(parseNumber),
    )
    .option("--tone-dur <ms>", "the tone's length", parseNumber)
    .option("--tone-vol <percent>", "the tone's peak, of full scale", parseNumber);
}

export function hasToneOptions({ toneFreq, toneDur, toneVol }: ToneOptions): boolean {
  return (toneFreq ?? toneDur ?? toneVol) !== undefined;
}

export function toneFrom({ toneFreq, toneDur, toneVol }: ToneOptions, channels: number): Tone {
  const tone = testTone(channels, toneDur ?? DEFAULT_TONE_MS);
  return { ...tone, ...(toneFreq && { frequenciesHz: toneFreq }), level: (toneVol ?? 100 * tone.level) / 100 };
}

export function refuseToOverwrite(output: string, inputs: readonly string[]): void {
  const identity = (path: string): string | undefined => {
    const status = statSync(path, { throwIfNoEntry: false, bigint: true });
    return status && `${status.dev}:${status.ino}`;
  };
  if (identity(output) && inputs.map(identity).includes(identity(output))) {
    throw new Error(`${output} is also an input, and would be overwritten. Choose another name.`);
  }
}
