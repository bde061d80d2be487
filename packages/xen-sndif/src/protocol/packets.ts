import { EVENT } from "./constants.js";
import type { DialectRules } from "./dialects.js";
import { SAMPLE_FORMATS, type SampleFormat } from "./formats.js";
import { EVENT_BYTES, EVENT_PACKET, OPEN, QUERY, QUERY_BYTES, READ_WRITE, REQUEST, RESPONSE } from "./layout.js";

export interface Request {
  readonly id: number;
  readonly operation: number;
  readonly streamIndex: number;
  readonly payload: Uint8Array;
}

export interface Response extends Request {
  readonly status: number;
}

export interface OpenRequest {
  readonly rateHz: number;
  /** Its number. */
  readonly format: number;
  readonly channels: number;
  readonly bufferBytes: number;
  readonly directory: number;
  readonly periodBytes: number;
}

/** A part of a stream's buffer. */
export interface Extent {
  readonly offset: number;
  readonly length: number;
}

/** Both ends belong to it. */
export interface Interval {
  readonly min: number;
  readonly max: number;
}

/** What the hardware-parameter query asks and answers. */
export interface ParameterRanges {
  readonly formats: readonly SampleFormat[];
  readonly ratesHz: Interval;
  readonly channels: Interval;
  readonly bufferFrames: Interval;
  readonly periodFrames: Interval;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function build(length: number, fill: (view: DataView) => void): Uint8Array {
  const bytes = new Uint8Array(length);
  fill(viewOf(bytes));
  return bytes;
}

export function encodeRequest({ id, operation, streamIndex, payload }: Request, rules: DialectRules): Uint8Array {
  const packet = build(rules.packetBytes, (view) => {
    view.setUint16(REQUEST.id, id, true);
    view.setUint8(REQUEST.operation, operation);
    if (rules.hasIndexes) view.setUint8(REQUEST.stream_idx, streamIndex);
  });
  packet.set(payload, REQUEST.op);
  return packet;
}

/** Reserved bytes are not looked at: Linux leaves there what the slot held before. */
export function decodeRequest(packet: Uint8Array): Request {
  return {
    id: viewOf(packet).getUint16(REQUEST.id, true),
    operation: packet[REQUEST.operation],
    streamIndex: packet[REQUEST.stream_idx],
    payload: packet.subarray(REQUEST.op),
  };
}

/** A response is laid out as a request, with its status in bytes that a request reserves. */
export function encodeResponse(response: Response, rules: DialectRules): Uint8Array {
  const packet = encodeRequest(response, rules);
  if (rules.statusBytes === 1) viewOf(packet).setInt8(RESPONSE.status, response.status);
  else viewOf(packet).setInt32(RESPONSE.status, response.status, true);
  return packet;
}

export function decodeResponse(packet: Uint8Array, rules: DialectRules): Response {
  const view = viewOf(packet);
  const status = rules.statusBytes === 1 ? view.getInt8(RESPONSE.status) : view.getInt32(RESPONSE.status, true);
  return { ...decodeRequest(packet), status };
}

export function encodeOpen(open: OpenRequest): Uint8Array {
  return build(OPEN.period_sz + 4, (view) => {
    view.setUint32(OPEN.pcm_rate, open.rateHz, true);
    view.setUint8(OPEN.pcm_format, open.format);
    view.setUint8(OPEN.pcm_channels, open.channels);
    view.setUint32(OPEN.buffer_sz, open.bufferBytes, true);
    view.setUint32(OPEN.gref_directory, open.directory, true);
    view.setUint32(OPEN.period_sz, open.periodBytes, true);
  });
}

export function decodeOpen(payload: Uint8Array, rules: DialectRules): OpenRequest {
  const view = viewOf(payload);
  return {
    rateHz: view.getUint32(OPEN.pcm_rate, true),
    format: view.getUint8(OPEN.pcm_format),
    channels: view.getUint8(OPEN.pcm_channels),
    bufferBytes: view.getUint32(OPEN.buffer_sz, true),
    directory: view.getUint32(OPEN.gref_directory, true),
    periodBytes: rules.hasEvents ? view.getUint32(OPEN.period_sz, true) : 0,
  };
}

export function encodeExtent({ offset, length }: Extent): Uint8Array {
  return build(READ_WRITE.length + 4, (view) => {
    view.setUint32(READ_WRITE.offset, offset, true);
    view.setUint32(READ_WRITE.length, length, true);
  });
}

export function decodeExtent(payload: Uint8Array): Extent {
  const view = viewOf(payload);
  return { offset: view.getUint32(READ_WRITE.offset, true), length: view.getUint32(READ_WRITE.length, true) };
}

export function encodeRanges(ranges: ParameterRanges): Uint8Array {
  return build(QUERY_BYTES, (view) => {
    const putInterval = (offset: number, { min, max }: Interval): void => {
      view.setUint32(offset, min, true);
      view.setUint32(offset + 4, max, true);
    };
    // Every format's bit is in the low half of the mask.
    const mask = ranges.formats.reduce((bits, format) => bits | (1 << SAMPLE_FORMATS.indexOf(format)), 0);
    view.setUint32(QUERY.formats, mask, true);
    putInterval(QUERY.rates, ranges.ratesHz);
    putInterval(QUERY.channels, ranges.channels);
    putInterval(QUERY.buffer, ranges.bufferFrames);
    putInterval(QUERY.period, ranges.periodFrames);
  });
}

export function decodeRanges(payload: Uint8Array): ParameterRanges {
  const view = viewOf(payload);
  const mask = view.getUint32(QUERY.formats, true);
  const intervalAt = (at: number): Interval => ({ min: view.getUint32(at, true), max: view.getUint32(at + 4, true) });
  return {
    formats: SAMPLE_FORMATS.filter((_, number) => mask & (1 << number)),
    ratesHz: intervalAt(QUERY.rates),
    channels: intervalAt(QUERY.channels),
    bufferFrames: intervalAt(QUERY.buffer),
    periodFrames: intervalAt(QUERY.period),
  };
}

/** Linux drops an event unless its id is the number of those before it. */
export function encodePositionEvent(index: number, position: number): Uint8Array {
  return build(EVENT_BYTES, (view) => {
    view.setUint16(EVENT_PACKET.id, index, true);
    view.setUint8(EVENT_PACKET.type, EVENT.CUR_POS);
    view.setBigUint64(EVENT_PACKET.op, BigInt(position), true);
  });
}

/** `undefined` for another kind of event. */
export function decodePositionEvent(packet: Uint8Array): number | undefined {
  if (packet[EVENT_PACKET.type] !== EVENT.CUR_POS) return undefined;
  return Number(viewOf(packet).getBigUint64(EVENT_PACKET.op, true));
}

/** A signed word for each channel, in thousandths of a decibel. */
export function encodeVolumes(volumes: readonly number[]): Uint8Array {
  return build(4 * volumes.length, (view) =>
    volumes.forEach((volume, index) => view.setInt32(4 * index, volume, true)),
  );
}

export function decodeVolumes(bytes: Uint8Array): number[] {
  return Array.from({ length: bytes.length / 4 }, (_, index) => viewOf(bytes).getInt32(4 * index, true));
}
