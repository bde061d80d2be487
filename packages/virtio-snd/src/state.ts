import { CardStream } from "@vm/pdm-audio";
import { defineUnit, type StateOf } from "@vm/ssm";
import { JACKS, STREAMS } from "./layout.js";
import { PHASES } from "./life-cycle.js";
import { judgeParameters } from "./parameters.js";
import { STATUS } from "./protocol.js";

export const MAX_WAITING_EVENTS = 64;

const jack = {
  type: "struct",
  fields: { connected: "bool", association: { type: "u8", max: 15 }, sequence: { type: "u8", max: 15 } },
} as const;

const stream = {
  type: "struct",
  fields: {
    phase: { type: "enum", values: PHASES },
    parameters: {
      type: "struct",
      fields: { bufferBytes: "u32", periodBytes: "u32", features: "u32", channels: "u8", format: "u8", rate: "u8" },
    },
    /** How far the oldest I/O message has been played or filled. */
    messageOffset: "u32",
    periodOffset: "u32",
    /** An xrun is reported once, when it begins. */
    starved: "bool",
    pace: CardStream.field,
  },
} as const;

export const soundUnit = defineUnit({
  name: "virtio-snd",
  version: 1,
  fields: {
    jacks: { type: "list", of: jack, length: JACKS.length },
    streams: { type: "list", of: stream, length: STREAMS.length },
    /** Events for which the driver has not yet given a buffer. */
    events: {
      type: "list",
      of: { type: "struct", fields: { code: "u32", data: "u32" } },
      maxLength: MAX_WAITING_EVENTS,
    },
  },
  check({ streams }) {
    const areSound = streams.every(
      ({ phase, parameters }, id) => phase === "initial" || judgeParameters(parameters, STREAMS[id]) === STATUS.ok,
    );
    return areSound ? undefined : "A stream has parameters that the device does not offer.";
  },
});

export type SoundState = StateOf<typeof soundUnit>;
export type JackState = SoundState["jacks"][number];
export type StreamState = SoundState["streams"][number];

/** A reset does not pull plugs, so the jacks of `before` keep theirs. */
export function initialSoundState(before?: SoundState): SoundState {
  return {
    jacks: JACKS.map(({ association }, id) => ({
      connected: before?.jacks[id].connected ?? true,
      association,
      sequence: 0,
    })),
    streams: STREAMS.map(() => ({
      phase: "initial",
      parameters: { bufferBytes: 0, periodBytes: 0, features: 0, channels: 0, format: 0, rate: 0 },
      messageOffset: 0,
      periodOffset: 0,
      starved: false,
      pace: CardStream.initialState(),
    })),
    events: [],
  };
}
