import { CardStream, frameBytes, type PcmFormat } from "@vm/pdm-audio";
import { defineUnit, type StateOf, type UnitDefinition } from "@vm/ssm";
import { MAX_BUFFER_BYTES, MAX_STREAMS, type StreamOffer } from "../card/description.js";
import { PAGE_BYTES } from "../protocol/constants.js";
import { pcmFormatOf, SAMPLE_FORMATS } from "../protocol/formats.js";
import type { OpenRequest } from "../protocol/packets.js";
import { isOffered } from "./offer.js";

const MAX_CHANNELS = 8;
const MAX_FRAME_BYTES = 8 * MAX_CHANNELS;

/** A page of the frontend's, the port that announces it, and how many packets the backend has put there. */
const ring = { type: "struct", fields: { reference: "u32", port: "u32", produced: "u32" } } as const;

const pcm = {
  type: "struct",
  fields: {
    format: "u8",
    rateHz: "u32",
    channels: "u8",
    bufferBytes: "u32",
    periodBytes: "u32",
    /** The grant references of the buffer. */
    pages: { type: "array", of: "u32", maxLength: MAX_BUFFER_BYTES / PAGE_BYTES },
    phase: { type: "enum", values: ["stopped", "running", "paused"] },
    /** In bytes since the stream was opened. */
    position: { type: "u53", max: 2 ** 52 },
    /** Sound that was written and not yet played, or recorded and not yet read. */
    queue: {
      type: "struct",
      fields: { bytes: { type: "bytes", maxLength: MAX_BUFFER_BYTES + MAX_FRAME_BYTES }, start: "u32", length: "u32" },
    },
    controls: {
      type: "list",
      of: { type: "struct", fields: { volume: "s32", isMuted: "bool" } },
      maxLength: MAX_CHANNELS,
    },
  },
} as const;

const stream = {
  type: "struct",
  fields: {
    /** Present while the halves are connected. */
    transport: {
      type: "optional",
      of: { type: "struct", fields: { requests: ring, events: { type: "optional", of: ring }, streamIndex: "u32" } },
    },
    /** Present while the stream is open. */
    pcm: { type: "optional", of: pcm },
    pace: CardStream.field,
  },
} as const;

const fields = {
  streams: { type: "list", of: stream, maxLength: MAX_STREAMS },
  /** When a backend that is `Closing` gives up on the frontend's `Closed`. Its XenBus state itself is in XenStore. */
  closingEndsNs: { type: "optional", of: "u53" },
} as const;

export type BackendState = StateOf<typeof fields>;
export type StreamState = BackendState["streams"][number];
export type TransportState = NonNullable<StreamState["transport"]>;
export type RingState = TransportState["requests"];
export type PcmState = NonNullable<StreamState["pcm"]>;

export function formatOf({ format, rateHz, channels }: Pick<PcmState, "format" | "rateHz" | "channels">): PcmFormat {
  return pcmFormatOf(SAMPLE_FORMATS[format], rateHz, channels);
}

/** Sound moves in whole frames. With room for one more, a part of a frame that waits cannot block a full request. */
function queueBytes(open: Omit<OpenRequest, "directory">): number {
  return open.bufferBytes + frameBytes(formatOf(open));
}

function isPossible(offer: StreamOffer, pcm: PcmState): boolean {
  const { pages, queue, controls, bufferBytes, channels } = pcm;
  return (
    isOffered(offer, pcm) &&
    pages.length === Math.ceil(bufferBytes / PAGE_BYTES) &&
    queue.bytes.length === queueBytes(pcm) &&
    queue.start < queue.bytes.length &&
    queue.length <= queue.bytes.length &&
    controls.length === channels
  );
}

export function defineBackendUnit(offers: readonly StreamOffer[]): UnitDefinition<typeof fields> {
  return defineUnit({
    name: "xen-sndif",
    version: 1,
    fields,
    check({ streams }) {
      if (streams.length !== offers.length) return `It has ${streams.length} streams, and the card ${offers.length}.`;
      const index = streams.findIndex(({ pcm, transport }, at) => pcm && !(transport && isPossible(offers[at], pcm)));
      return index < 0 ? undefined : `Stream ${index} is open in a way that the card does not offer.`;
    },
  });
}

export function initialPcmState({ directory, ...open }: OpenRequest, pages: Uint32Array): PcmState {
  return {
    ...open,
    pages,
    phase: "stopped",
    position: 0,
    queue: { bytes: new Uint8Array(queueBytes(open)), start: 0, length: 0 },
    controls: Array.from({ length: open.channels }, () => ({ volume: 0, isMuted: false })),
  };
}

export function initialBackendState(streamCount: number): BackendState {
  const streams = Array.from({ length: streamCount }, () => ({
    transport: undefined,
    pcm: undefined,
    pace: CardStream.initialState(),
  }));
  return { streams, closingEndsNs: undefined };
}
