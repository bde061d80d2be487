import { convertPcm, frameBytes, speakersOf, type PcmFormat, type SampleEncoding } from "@vm/pdm-audio";
import * as riff from "./riff.js";

/** A whole WAV file. Samples that WAV cannot hold as they are, such as big-endian ones, are converted without loss. */
export function encodeWav(frames: Uint8Array, format: PcmFormat): Uint8Array {
  const stored = storableFormat(format);
  const data = convertPcm(frames, format, stored);
  const header = wavHeader(stored, data.length);
  const file = new Uint8Array(header.length + data.length + (data.length & 1));
  file.set(header);
  file.set(data, header.length);
  return file;
}

/** The nearest format that a WAV file can hold. */
export function storableFormat(format: PcmFormat): PcmFormat {
  const { rateHz, channels } = format;
  const sorted = riff.MASK_SPEAKERS.filter((speaker) => speakersOf(format).includes(speaker));
  const isLabelled = channels > 1 && sorted.length === channels;
  return { encoding: storableEncoding(format.encoding), rateHz, channels, ...(isLabelled && { channelMap: sorted }) };
}

function storableEncoding(encoding: SampleEncoding): SampleEncoding {
  if (encoding === "alaw" || encoding === "mulaw") return encoding;
  if (encoding.endsWith("8")) return "u8";
  return `${encoding.startsWith("f") ? "f" : "s"}${encoding.slice(1, 3)}le` as SampleEncoding;
}

function formatTag(encoding: SampleEncoding): number {
  if (encoding === "alaw") return riff.WAVE_FORMAT_ALAW;
  if (encoding === "mulaw") return riff.WAVE_FORMAT_MULAW;
  return encoding.startsWith("f") ? riff.WAVE_FORMAT_IEEE_FLOAT : riff.WAVE_FORMAT_PCM;
}

/** All that precedes the samples: the classic 44 bytes for mono and stereo integers. Its length depends on `format` only. */
export function wavHeader(format: PcmFormat, dataBytes: number): Uint8Array {
  const { rateHz, channels } = format;
  const tag = formatTag(format.encoding);
  const blockAlign = frameBytes(format);
  const bits = (8 * blockAlign) / channels;
  const mask = speakersOf(format).reduce((sum, speaker) => sum | (1 << riff.MASK_SPEAKERS.indexOf(speaker)), 0);
  const extensible = channels > 1 && mask !== 0b11;

  const fmt = [u16(extensible ? riff.WAVE_FORMAT_EXTENSIBLE : tag), u16(channels), u32(rateHz)].flat();
  fmt.push(...u32(rateHz * blockAlign), ...u16(blockAlign), ...u16(bits));
  if (extensible) fmt.push(...u16(22), ...u16(bits), ...u32(mask), ...u16(tag), ...riff.SUBFORMAT_SUFFIX);
  else if (tag !== riff.WAVE_FORMAT_PCM) fmt.push(...u16(0));

  const chunks = [ascii("WAVE"), ascii("fmt "), u32(fmt.length), fmt].flat();
  if (tag !== riff.WAVE_FORMAT_PCM) chunks.push(...ascii("fact"), ...u32(4), ...u32(dataBytes / blockAlign));
  const riffBytes = chunks.length + 8 + dataBytes + (dataBytes & 1);
  const size = (bytes: number): number[] => u32(riffBytes < riff.UNKNOWN_SIZE ? bytes : riff.UNKNOWN_SIZE);
  return Uint8Array.from([ascii("RIFF"), size(riffBytes), chunks, ascii("data"), size(dataBytes)].flat());
}

function u16(value: number): number[] {
  return [value & 0xff, (value >>> 8) & 0xff];
}

function u32(value: number): number[] {
  return [...u16(value), ...u16(value >>> 16)];
}

function ascii(text: string): number[] {
  return [...text].map((character) => character.charCodeAt(0));
}
