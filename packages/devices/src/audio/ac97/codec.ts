import type { CardStreamSetting } from "@vm/pdm-audio";
import { gainFromDecibels } from "../card.js";

// The mixer of a stereo codec with variable rates: Audio Codec '97 2.3 §5.7 and §5.8. It calls itself a STAC9700.

export const CODEC_REGISTER_COUNT = 64;
const RESET = 0x00;
const MASTER_VOLUME = 0x02;
const PCM_VOLUME = 0x18;
const RECORD_GAIN = 0x1c;
const MIC_RECORD_GAIN = 0x1e;
const EXTENDED_CONTROL = 0x2a;
const DAC_RATE = 0x2c;
const ADC_RATE = 0x32;
const MIC_RATE = 0x34;

const MUTE = 0x8000;
const STEP_DB = 1.5;
/** The step of the PCM volume that is 0 dB. */
const PCM_UNITY_STEP = 8;
const MIN_RATE_HZ = 8_000;
const MAX_RATE_HZ = 48_000;
/** The bit of the extended control register without which each rate is fixed. */
const VARIABLE_RATE_BITS = { [DAC_RATE]: 0x01, [ADC_RATE]: 0x01, [MIC_RATE]: 0x08 };

type Layout = readonly [initial: number, writable: number];
const ANALOG_INPUT: Layout = [0x8808, 0x9f1f];
const REGISTERS: Record<number, Layout | undefined> = {
  [RESET]: [0x0001, 0], // There is a microphone channel.
  [MASTER_VOLUME]: [MUTE, 0xbf3f],
  0x0e: [0x8008, 0x805f], // Microphone.
  0x10: ANALOG_INPUT, // Line.
  0x12: ANALOG_INPUT, // CD.
  [PCM_VOLUME]: ANALOG_INPUT,
  0x1a: [0, 0x0707], // Record select.
  [RECORD_GAIN]: [MUTE, 0x8f0f],
  [MIC_RECORD_GAIN]: [MUTE, 0x800f],
  0x26: [0x000f, 0xff00], // Power-down control. Every section is always ready.
  0x28: [0x0809, 0], // Revision 2.3, with both variable rates.
  [EXTENDED_CONTROL]: [0, 0x0009],
  [DAC_RATE]: [MAX_RATE_HZ, 0xffff],
  [ADC_RATE]: [MAX_RATE_HZ, 0xffff],
  [MIC_RATE]: [MAX_RATE_HZ, 0xffff],
  0x7c: [0x8384, 0],
  0x7e: [0x7600, 0],
};

/** The controller's channels, in the order of their registers. */
export const CHANNEL_NAMES = ["input", "output", "microphone"] as const;
export type ChannelName = (typeof CHANNEL_NAMES)[number];

export function initialCodecRegisters(): Uint16Array {
  return Uint16Array.from({ length: CODEC_REGISTER_COUNT }, (_, index) => REGISTERS[2 * index]?.[0] ?? 0);
}

export function writeCodec(codec: Uint16Array, offset: number, value: number): void {
  if (offset === RESET) return codec.set(initialCodecRegisters());
  const [initial, writable] = REGISTERS[offset] ?? [0, 0];
  if (writable !== 0) codec[offset / 2] = (initial & ~writable) | (value & writable);
  for (const register of [DAC_RATE, ADC_RATE, MIC_RATE] as const) codec[register / 2] = rateHz(codec, register);
}

/** The format and volume of a channel. A gain above 0 dB counts as 0 dB: there is no analog headroom to take it. */
export function channelSetting(codec: Uint16Array, name: ChannelName): CardStreamSetting {
  if (name === "output") {
    const [master, pcm] = [codec[MASTER_VOLUME / 2], codec[PCM_VOLUME / 2]];
    const steps = (shift: number): number => ((master >> shift) & 0x3f) + ((pcm >> shift) & 0x1f) - PCM_UNITY_STEP;
    const gain = [8, 0].map((shift) => gainFromDecibels(-STEP_DB * Math.max(0, steps(shift))));
    const format = { encoding: "s16le", rateHz: rateHz(codec, DAC_RATE), channels: 2 } as const;
    return { direction: "output", format, volume: { gain, muted: ((master | pcm) & MUTE) !== 0 } };
  }
  const [rate, gain, channels] =
    name === "input" ? ([ADC_RATE, RECORD_GAIN, 2] as const) : ([MIC_RATE, MIC_RECORD_GAIN, 1] as const);
  const format = { encoding: "s16le", rateHz: rateHz(codec, rate), channels } as const;
  return { direction: "input", format, volume: { muted: (codec[gain / 2] & MUTE) !== 0 } };
}

function rateHz(codec: Uint16Array, register: keyof typeof VARIABLE_RATE_BITS): number {
  if (!(codec[EXTENDED_CONTROL / 2] & VARIABLE_RATE_BITS[register])) return MAX_RATE_HZ;
  return Math.min(MAX_RATE_HZ, Math.max(MIN_RATE_HZ, codec[register / 2]));
}
