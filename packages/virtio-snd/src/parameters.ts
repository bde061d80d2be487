import type { PcmFormat } from "@vm/pdm-audio";
import { OFFERED_FEATURES, type StreamLayout } from "./layout.js";
import { DEFINED_FORMAT_COUNT, DEFINED_PCM_FEATURES, ENCODINGS, RATES_HZ, SPEAKERS, STATUS } from "./protocol.js";

/** `struct virtio_snd_pcm_set_params`, after its header. */
export interface Parameters {
  bufferBytes: number;
  periodBytes: number;
  features: number;
  channels: number;
  format: number;
  rate: number;
}

export const PARAMETER_WORDS = 4;

export function decodeParameters([bufferBytes, periodBytes, features, last]: readonly number[]): Parameters {
  const [channels, format, rate] = [0, 8, 16].map((shift) => (last >> shift) & 0xff);
  return { bufferBytes, periodBytes, features, channels, format, rate };
}

/** What the specification does not define is a bad message. What it defines and the stream lacks is not supported. */
export function judgeParameters(parameters: Parameters, { maxChannels }: StreamLayout): number {
  const { bufferBytes, periodBytes, features, channels, format, rate } = parameters;
  const isDefined = !(features & ~DEFINED_PCM_FEATURES) && format < DEFINED_FORMAT_COUNT && rate < RATES_HZ.length;
  if (!isDefined || bufferBytes === 0 || bufferBytes % periodBytes !== 0) return STATUS.badMessage;
  const isOffered = !(features & ~OFFERED_FEATURES) && format in ENCODINGS && channels >= 1 && channels <= maxChannels;
  return isOffered ? STATUS.ok : STATUS.notSupported;
}

export function formatOf({ channels, format, rate }: Parameters): PcmFormat {
  const channelMap = channels > 2 ? SPEAKERS.slice(0, channels) : undefined;
  return { encoding: ENCODINGS[format], rateHz: RATES_HZ[rate], channels, channelMap };
}
