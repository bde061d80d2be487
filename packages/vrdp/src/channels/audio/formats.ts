import { AudioMixer, frameBytes, type PcmFormat } from "@vm/pdm-audio";
import type { Reader } from "../../wire/reader.js";
import type { Writer } from "../../wire/writer.js";

const WAVE_FORMAT_PCM = 1;

/** What the server offers for both directions, the best fallback first. */
export const OFFERED_FORMATS: readonly PcmFormat[] = [2, 1].flatMap((channels) =>
  [44100, 48000, 22050, 11025, 8000].map((rateHz) => ({ encoding: "s16le" as const, rateHz, channels })),
);

/** The format in which the backend meets the machine's mixer: the guest's own, if it is a usual one. */
export function backendFormat({ rateHz }: PcmFormat): PcmFormat {
  return { encoding: "s16le", rateHz: rateHz === 48000 ? 48000 : 44100, channels: 2 };
}

/** An AUDIO_FORMAT, [MS-RDPEA] §2.2.2.1.1. */
export function writeFormat(writer: Writer, format: PcmFormat): Writer {
  const { channels, rateHz } = format;
  writer.u16(WAVE_FORMAT_PCM, channels).u32(rateHz, rateHz * frameBytes(format));
  return writer.u16(frameBytes(format), 16, 0);
}

/** A client's list. Formats that were not offered keep their place in it as `undefined`. */
export function readFormats(reader: Reader, count: number): (PcmFormat | undefined)[] {
  const formats = [];
  while (count-- > 0) {
    const [tag, channels, rateHz, bits] = [reader.u16(), reader.u16(), reader.u32(), reader.skip(6).u16()];
    reader.skip(reader.u16());
    const offered = OFFERED_FORMATS.find((format) => format.channels === channels && format.rateHz === rateHz);
    formats.push(tag === WAVE_FORMAT_PCM && bits === 16 ? offered : undefined);
  }
  return formats;
}

/** The index of `wanted` in a client's list, or of the best other format, or -1. */
export function chooseFormat(formats: readonly (PcmFormat | undefined)[], wanted: PcmFormat): number {
  const exact = formats.findIndex((format) => format?.rateHz === wanted.rateHz && format.channels === wanted.channels);
  return exact >= 0 ? exact : (OFFERED_FORMATS.map((format) => formats.indexOf(format)).find((at) => at >= 0) ?? -1);
}

export interface Conversion {
  write(frames: Uint8Array): void;
  /** Delivers what the resampler still holds. */
  close(): void;
}

/** Converts a stream with a mixer of its own, which leaves the bytes alone if the formats are the same. */
export function openConversion(from: PcmFormat, to: PcmFormat, write: (frames: Uint8Array) => void): Conversion {
  const mixer = new AudioMixer({
    onError: (error) => {
      throw error;
    },
  });
  mixer.attach({ name: "vrdp", openOutput: () => ({ format: to, write, close: () => undefined }) });
  return mixer.openOutput("vrdp", from);
}
