import { ENCODINGS, FIRST_SPEAKER_POSITION, MONO_POSITION, PCM_FEATURE, RATES_HZ } from "./protocol.js";

export interface StreamLayout {
  readonly direction: "output" | "input";
  readonly maxChannels: number;
  readonly association: number;
}

/** A jack's looks, as the fields of a pin's configuration default (HD Audio 1.0a §7.3.3.31). */
export interface JackLayout {
  readonly direction: "output" | "input";
  readonly association: number;
  readonly color: number;
  readonly connectionType: number;
  readonly device: number;
  readonly location: number;
  readonly portConnectivity: number;
}

export const STREAMS: readonly StreamLayout[] = [
  { direction: "output", maxChannels: 8, association: 1 },
  { direction: "input", maxChannels: 2, association: 2 },
];

const REAR_MINI_JACK = { connectionType: 1, location: 1, portConnectivity: 0 };
/** A green line output and a pink microphone. */
export const JACKS: readonly JackLayout[] = [
  { ...REAR_MINI_JACK, direction: "output", association: 1, color: 0x4, device: 0x0 },
  { ...REAR_MINI_JACK, direction: "input", association: 2, color: 0x9, device: 0xa },
];

export const OFFERED_FEATURES = PCM_FEATURE.polling | PCM_FEATURE.periodEvents | PCM_FEATURE.xrunEvents;
export const OFFERED_FORMATS = Object.keys(ENCODINGS).reduce((mask, format) => mask | (1 << Number(format)), 0);
export const OFFERED_RATES = (1 << RATES_HZ.length) - 1;

export function channelPositions(channels: number): number[] {
  if (channels === 1) return [MONO_POSITION];
  return Array.from({ length: channels }, (_, index) => FIRST_SPEAKER_POSITION + index);
}
