import { PciFunction } from "@vm/pdm";
import { CardStream } from "@vm/pdm-audio";
import { defineUnit, type StateOf } from "@vm/ssm";
import { codecFields, initialCodecState } from "./codec.js";
import { INITIAL, REGISTERS_SIZE, STREAM_COUNT } from "./registers.js";

const streamFields = {
  /** The current entry of the buffer descriptor list, and how much of its buffer is done. */
  entryIndex: "u8",
  entryOffset: "u32",
  pace: CardStream.field,
} as const;

export const hdaUnit = defineUnit({
  name: "hda",
  version: 1,
  fields: {
    ...PciFunction.fields,
    registers: { type: "bytes", length: REGISTERS_SIZE },
    /** The time that WALCLK last showed. */
    wallClockNs: "u53",
    streams: { type: "list", of: { type: "struct", fields: streamFields }, length: STREAM_COUNT },
    codec: { type: "struct", fields: codecFields },
  },
});

export type HdaState = StateOf<typeof hdaUnit>;
export type HdaStreamState = StateOf<typeof streamFields>;

export function initialStreamState(): HdaStreamState {
  return { entryIndex: 0, entryOffset: 0, pace: CardStream.initialState() };
}

export function initialHdaState(config: Uint8Array): HdaState {
  const streams = Array.from({ length: STREAM_COUNT }, initialStreamState);
  return { config, registers: INITIAL.slice(), wallClockNs: 0, streams, codec: initialCodecState() };
}
