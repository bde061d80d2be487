import { CardStream } from "@vm/pdm-audio";
import { defineUnit, type StateOf } from "@vm/ssm";
import { initialMixer, MIXER_SIZE } from "./mixer.js";

export const MIN_RATE_HZ = 4_000;
export const MAX_RATE_HZ = 48_000;
export const MAX_REPLY_LENGTH = 64;
const MAX_BLOCK_BYTES = 2 * 0x10000;

const transferFields = {
  /**
   * `single` ends with its block and `auto` begins the next. `silence` is a block without DMA. `lingering` follows the
   * last block and keeps the host's stream open, because programs play long sounds as one single block after another.
   */
  mode: { type: "enum", values: ["idle", "single", "auto", "silence", "lingering"] },
  paused: "bool",
  isInput: "bool",
  isSigned: "bool",
  isStereo: "bool",
  blockBytes: { type: "u32", min: 1, max: MAX_BLOCK_BYTES },
  bytesLeft: { type: "u32", max: MAX_BLOCK_BYTES },
  interrupting: "bool",
  pace: CardStream.field,
} as const;

const dspFields = {
  /** A command whose arguments are still coming. */
  command: { type: "list", of: "u8", maxLength: 3 },
  reply: { type: "list", of: "u8", maxLength: MAX_REPLY_LENGTH },
  lastReplyByte: "u8",
  rateHz: { type: "u16", min: MIN_RATE_HZ, max: MAX_RATE_HZ },
  /** For the commands of earlier cards, which name no length. */
  blockBytes: { type: "u32", min: 1, max: 0x10000 },
  speakerOn: "bool",
  /** Of 8 bits and of 16. One can play while the other records. */
  transfers: { type: "list", of: { type: "struct", fields: transferFields }, length: 2 },
} as const;

export const sb16Unit = defineUnit({
  name: "sb16",
  version: 1,
  fields: {
    dsp: { type: "struct", fields: dspFields },
    inReset: "bool",
    testRegister: "u8",
    mixerIndex: "u8",
    mixer: { type: "bytes", length: MIXER_SIZE },
  },
});

export type Sb16State = StateOf<typeof sb16Unit>;
export type DspState = StateOf<typeof dspFields>;
export type TransferState = StateOf<typeof transferFields>;

function initialTransferState(): TransferState {
  return {
    mode: "idle",
    paused: false,
    isInput: false,
    isSigned: false,
    isStereo: false,
    blockBytes: 1,
    bytesLeft: 0,
    interrupting: false,
    pace: CardStream.initialState(),
  };
}

export function initialDspState(): DspState {
  return {
    command: [],
    reply: [],
    lastReplyByte: 0,
    rateHz: 11_025,
    blockBytes: 0x800,
    speakerOn: false,
    transfers: [initialTransferState(), initialTransferState()],
  };
}

export function initialSb16State(): Sb16State {
  return { dsp: initialDspState(), inReset: false, testRegister: 0, mixerIndex: 0, mixer: initialMixer() };
}
