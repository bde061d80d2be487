import { PciFunction } from "@vm/pdm";
import { CardStream } from "@vm/pdm-audio";
import { defineUnit, type StateOf } from "@vm/ssm";
import { CHANNEL_NAMES, CODEC_REGISTER_COUNT, initialCodecRegisters } from "./codec.js";

export const DESCRIPTOR_COUNT = 32;
const index = { type: "u8", max: DESCRIPTOR_COUNT - 1 } as const;

const channelFields = {
  listAddress: "u32",
  currentIndex: index,
  lastValidIndex: index,
  prefetchedIndex: index,
  control: "u8",
  /** The causes of an interrupt. The other bits of the status register follow from the rest. */
  causes: "u8",
  /** `empty` until a descriptor is fetched, and `finished` when the last valid one is done. */
  phase: { type: "enum", values: ["empty", "busy", "finished"] },
  bufferAddress: "u32",
  bytesLeft: { type: "u32", max: 2 * 0xffff },
  interruptsWhenDone: "bool",
  pace: CardStream.field,
} as const;

export const ac97Unit = defineUnit({
  name: "ac97",
  version: 1,
  fields: {
    ...PciFunction.fields,
    globalControl: "u32",
    semaphoreTaken: "bool",
    /** The guest has read from a codec that is not there. */
    readTimedOut: "bool",
    channels: { type: "list", of: { type: "struct", fields: channelFields }, length: CHANNEL_NAMES.length },
    codec: { type: "array", of: "u16", length: CODEC_REGISTER_COUNT },
  },
});

export type Ac97State = StateOf<typeof ac97Unit>;
export type ChannelState = StateOf<typeof channelFields>;

export function initialChannelState(): ChannelState {
  return {
    listAddress: 0,
    currentIndex: 0,
    lastValidIndex: 0,
    prefetchedIndex: 0,
    control: 0,
    causes: 0,
    phase: "empty",
    bufferAddress: 0,
    bytesLeft: 0,
    interruptsWhenDone: false,
    pace: CardStream.initialState(),
  };
}

export function initialAc97State(config: Uint8Array): Ac97State {
  return {
    config,
    globalControl: 0,
    semaphoreTaken: false,
    readTimedOut: false,
    channels: CHANNEL_NAMES.map(initialChannelState),
    codec: initialCodecRegisters(),
  };
}
