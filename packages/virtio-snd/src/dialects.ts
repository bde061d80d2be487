import { channelPositions, JACKS, OFFERED_FEATURES, OFFERED_FORMATS, OFFERED_RATES, STREAMS } from "./layout.js";
import { DIRECTION, encodeWords, JACK_FEATURE_REMAP, REQUEST, STATUS } from "./protocol.js";
import type { JackState } from "./state.js";

/** A status, and what follows it. */
export interface Answer {
  readonly status: number;
  readonly payload?: Uint8Array;
}

/** The ratified device and its draft differ only in how a driver learns what the card has. */
export interface Dialect {
  readonly config: Uint8Array;
  /** The answer to a query, or `undefined` if `code` is none. */
  query(code: number, words: readonly number[], jacks: readonly JackState[]): Answer | undefined;
}

const BAD_MESSAGE: Answer = { status: STATUS.badMessage };
/** Drivers make one PCM device of all that shares this number. */
const FUNCTION_GROUP = 0;
/** HD Audio 1.0a §7.3.4.9: presence detection, and the pin's direction. */
const PIN_CAPABILITIES = { output: 0x14, input: 0x24 };
const MAX_ITEM_SIZE = 4096;
const MAX_POSITIONS = { ratified: 18, draft: 16 };
const DRAFT_FLAG_CHANNEL_MAP = 1;

const CHANNEL_MAPS = STREAMS.flatMap(({ direction, maxChannels }) =>
  Array.from({ length: maxChannels }, (_, index) => ({ direction, positions: channelPositions(index + 1) })),
);

/** VIRTIO 1.2 §5.14.6.1: one request asks for a range of items, each at the size that the driver knows. */
const ratified: Dialect = {
  config: encodeWords(JACKS.length, STREAMS.length, CHANNEL_MAPS.length),
  query(code, words, jacks) {
    const items = ratifiedItems(code, jacks);
    if (!items) return undefined;
    const [first, count, size] = words;
    if (words.length < 3 || first + count > items.length || size < 4 || size > MAX_ITEM_SIZE) return BAD_MESSAGE;
    const payload = new Uint8Array(count * size);
    items.slice(first, first + count).forEach((item, index) => payload.set(item.subarray(0, size), index * size));
    return { status: STATUS.ok, payload };
  },
};

function ratifiedItems(code: number, jacks: readonly JackState[]): Uint8Array[] | undefined {
  if (code === REQUEST.jackInfo) {
    return JACKS.map(({ direction, portConnectivity, location, device, connectionType, color }, id) => {
      const { association, sequence, connected } = jacks[id];
      const looks =
        (portConnectivity << 30) | (location << 24) | (device << 20) | (connectionType << 16) | (color << 12);
      const configuration = looks | (association << 4) | sequence;
      return encodeWords(FUNCTION_GROUP, JACK_FEATURE_REMAP, configuration, PIN_CAPABILITIES[direction], +connected, 0);
    });
  }
  if (code === REQUEST.pcmInfo) {
    return STREAMS.map(({ direction, maxChannels }) =>
      Uint8Array.of(
        ...encodeWords(FUNCTION_GROUP, OFFERED_FEATURES, OFFERED_FORMATS, 0, OFFERED_RATES, 0),
        ...padded([DIRECTION[direction], 1, maxChannels], 8),
      ),
    );
  }
  if (code !== REQUEST.channelMapInfo) return undefined;
  return CHANNEL_MAPS.map(({ direction, positions }) =>
    Uint8Array.of(
      ...encodeWords(FUNCTION_GROUP),
      ...[DIRECTION[direction], positions.length, ...padded(positions, MAX_POSITIONS.ratified)],
    ),
  );
}

/** One request asks for one jack or one stream, and a stream's answer holds its channel map. */
const draft: Dialect = {
  config: encodeWords(JACKS.length, STREAMS.length),
  query(code, [id], jacks) {
    if (code !== REQUEST.jackInfo && code !== REQUEST.pcmInfo) return undefined;
    if (!(id < (code === REQUEST.jackInfo ? JACKS : STREAMS).length)) return BAD_MESSAGE;
    return { status: STATUS.ok, payload: code === REQUEST.jackInfo ? draftJack(id, jacks[id]) : draftStream(id) };
  },
};

function draftJack(id: number, { association, sequence, connected }: JackState): Uint8Array {
  const { direction, color, connectionType, device, location, portConnectivity } = JACKS[id];
  return Uint8Array.of(
    ...encodeWords(association, sequence, JACK_FEATURE_REMAP),
    ...padded([+connected, DIRECTION[direction], color, connectionType, device, location, portConnectivity], 8),
  );
}

function draftStream(id: number): Uint8Array {
  const { association, direction, maxChannels } = STREAMS[id];
  return Uint8Array.of(
    ...encodeWords(association, OFFERED_FEATURES),
    ...[DRAFT_FLAG_CHANNEL_MAP, DIRECTION[direction], 1, maxChannels],
    ...encodeWords(OFFERED_FORMATS, 0, OFFERED_RATES, 0),
    ...padded(channelPositions(maxChannels), MAX_POSITIONS.draft),
  );
}

function padded(bytes: readonly number[], length: number): number[] {
  return Array.from({ length }, (_, index) => bytes[index] ?? 0);
}

export const DIALECTS = { ratified, draft };
