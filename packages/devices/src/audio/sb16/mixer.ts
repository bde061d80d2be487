import type { Volume } from "@vm/pdm-audio";
import { gainFromDecibels } from "../card.js";

// The CT1745 mixer (Sound Blaster Series Hardware Programming Guide, chapter 4).

export const MIXER_SIZE = 0x48;
const RESET = 0x00;
/** A left register, which the right one follows. Each has five bits at its high end, in steps of 2 dB. */
const MASTER = 0x30;
const VOICE = 0x32;
const FULL_VOLUME = 0xf8;
/** The Sound Blaster Pro's registers, with four bits a side, are views of the pairs at these places. */
const PRO_REGISTERS: Record<number, number | undefined> = {
  0x04: VOICE,
  0x22: MASTER,
  0x26: 0x34,
  0x28: 0x36,
  0x2e: 0x38,
};

/** A real card starts 14 dB down on both controls, and has a DOS program that turns them up. */
export function initialMixer(): Uint8Array {
  const mixer = new Uint8Array(MIXER_SIZE);
  mixer.fill(FULL_VOLUME, MASTER, 0x36);
  mixer.set([0x1f, 0x15, 0x0b], 0x3c); // The switches of the output and of both inputs.
  mixer.fill(0x80, 0x44); // Treble and bass.
  return mixer;
}

export function readMixer(mixer: Uint8Array, index: number): number {
  const pair = PRO_REGISTERS[index];
  return pair === undefined ? (mixer[index] ?? 0xff) : (mixer[pair] & 0xf0) | (mixer[pair + 1] >> 4);
}

export function writeMixer(mixer: Uint8Array, index: number, value: number): void {
  const pair = PRO_REGISTERS[index];
  if (index === RESET) mixer.set(initialMixer());
  else if (pair !== undefined) mixer.set([(value & 0xf0) | 8, (value << 4) | 8], pair);
  else if (index < MIXER_SIZE) mixer[index] = value;
}

export function outputVolume(mixer: Uint8Array): Volume {
  const decibels = (index: number): number => 2 * ((mixer[index] >> 3) - (FULL_VOLUME >> 3));
  return { gain: [0, 1].map((side) => gainFromDecibels(decibels(MASTER + side) + decibels(VOICE + side))) };
}
