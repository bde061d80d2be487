import type { SampleEncoding, Speaker } from "@vm/pdm-audio";

// VIRTIO 1.2 §5.14. The draft has the same numbers, and no channel map request.

export const REQUEST = {
  jackInfo: 1,
  jackRemap: 2,
  pcmInfo: 0x100,
  setParameters: 0x101,
  prepare: 0x102,
  release: 0x103,
  start: 0x104,
  stop: 0x105,
  channelMapInfo: 0x200,
} as const;

export const EVENT = { jackConnected: 0x1000, jackDisconnected: 0x1001, periodElapsed: 0x1100, xrun: 0x1101 } as const;
export const STATUS = { ok: 0x8000, badMessage: 0x8001, notSupported: 0x8002, ioError: 0x8003 } as const;
export const DIRECTION = { output: 0, input: 1 } as const;

export const JACK_FEATURE_REMAP = 1 << 0;
export const PCM_FEATURE = { polling: 1 << 2, periodEvents: 1 << 3, xrunEvents: 1 << 4 } as const;
export const DEFINED_PCM_FEATURES = 0x1f;

export const DEFINED_FORMAT_COUNT = 25;
/** By `VIRTIO_SND_PCM_FMT_*`. ADPCM, 18- and 20-bit samples and the digital formats are not offered. */
export const ENCODINGS: Readonly<Record<number, SampleEncoding>> = {
  1: "mulaw",
  2: "alaw",
  3: "s8",
  4: "u8",
  5: "s16le",
  6: "u16le",
  11: "s24le",
  12: "u24le",
  15: "s24_32le",
  16: "u24_32le",
  17: "s32le",
  18: "u32le",
  19: "f32le",
  20: "f64le",
};

/** By `VIRTIO_SND_PCM_RATE_*`. */
export const RATES_HZ = [
  5512, 8000, 11025, 16000, 22050, 32000, 44100, 48000, 64000, 88200, 96000, 176400, 192000, 384000,
];

/** ALSA's order of channels, which is also that of the positions from `FIRST_SPEAKER_POSITION` on. */
export const SPEAKERS: readonly Speaker[] = ["FL", "FR", "RL", "RR", "FC", "LFE", "SL", "SR"];
export const MONO_POSITION = 2;
export const FIRST_SPEAKER_POSITION = 3;

export function encodeWords(...words: number[]): Uint8Array {
  const bytes = new Uint8Array(4 * words.length);
  words.forEach((word, index) => new DataView(bytes.buffer).setUint32(4 * index, word, true));
  return bytes;
}

/** The whole 32-bit words of a message. */
export function decodeWords(bytes: Uint8Array): number[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  return Array.from({ length: bytes.length >> 2 }, (_, index) => view.getUint32(4 * index, true));
}
