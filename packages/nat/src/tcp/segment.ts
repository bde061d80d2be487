import { transportChecksum } from "@vm/pdm";
import type { Flow } from "../addresses.js";
import { bytes16, NO_BYTES, read16, read32, write16, write32 } from "../bytes.js";
import type { IpOutput } from "../ip/output.js";
import { addressesIn, TCP, type IpPacket } from "../ip/packet.js";

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;

const HEADER_BYTES = 20;
const OPTION_END = 0;
const OPTION_PADDING = 1;
const OPTION_SEGMENT_SIZE = 2;
const OPTION_WINDOW_SCALE = 3;

/** RFC 9293 §3.1. */
export interface Segment {
  readonly sequence: number;
  readonly acknowledgment: number;
  readonly flags: number;
  readonly window: number;
  readonly data: Uint8Array;
  readonly options?: SynOptions;
}

export interface SynOptions {
  maxSegmentBytes?: number;
  /** RFC 7323 §2. */
  windowShift?: number;
}

export function decodeSegment(packet: IpPacket): { flow: Flow; segment: Segment } | undefined {
  const bytes = packet.payload;
  const dataStart = 4 * (bytes[12] >> 4);
  if (dataStart < HEADER_BYTES || dataStart > bytes.length) return undefined;
  if (transportChecksum(addressesIn(packet.header), TCP, bytes) !== 0) return undefined;
  const flags = bytes[13];
  return {
    flow: {
      guestAddress: packet.source,
      guestPort: read16(bytes, 0),
      remoteAddress: packet.destination,
      remotePort: read16(bytes, 2),
    },
    segment: {
      sequence: read32(bytes, 4),
      acknowledgment: read32(bytes, 8),
      flags,
      window: read16(bytes, 14),
      data: bytes.subarray(dataStart),
      options: flags & SYN ? decodeOptions(bytes.subarray(HEADER_BYTES, dataStart)) : undefined,
    },
  };
}

export function sendSegment(output: IpOutput, flow: Flow, segment: Segment): void {
  const options = encodeOptions(segment.options);
  const header = new Uint8Array(HEADER_BYTES + options.length);
  write16(header, 0, flow.remotePort);
  write16(header, 2, flow.guestPort);
  write32(header, 4, segment.sequence);
  write32(header, 8, segment.acknowledgment);
  header[12] = (header.length / 4) << 4;
  header[13] = segment.flags;
  write16(header, 14, segment.window);
  header.set(options, HEADER_BYTES);
  output.send({ source: flow.remoteAddress, destination: flow.guestAddress, protocol: TCP }, header, segment.data);
}

/** RFC 9293 §3.10.7.1: the answer to a segment that belongs to no connection. */
export function refuseSegment(output: IpOutput, flow: Flow, { flags, sequence, acknowledgment, data }: Segment): void {
  if (flags & RST) return;
  const end = sequence + data.length + (flags & SYN ? 1 : 0) + (flags & FIN ? 1 : 0);
  const reset =
    flags & ACK
      ? { flags: RST, sequence: acknowledgment, acknowledgment: 0 }
      : { flags: RST | ACK, sequence: 0, acknowledgment: end };
  sendSegment(output, flow, { ...reset, window: 0, data: NO_BYTES });
}

/** How far `sequence` is ahead of `base`, where both wrap at 32 bits. */
export function distance(base: number, sequence: number): number {
  return (sequence - base) | 0;
}

function decodeOptions(bytes: Uint8Array): SynOptions {
  const options: SynOptions = {};
  for (let at = 0, length; at < bytes.length && bytes[at] !== OPTION_END; at += length) {
    length = bytes[at] === OPTION_PADDING ? 1 : bytes[at + 1];
    if (!length || at + length > bytes.length) break;
    if (bytes[at] === OPTION_SEGMENT_SIZE && length === 4) options.maxSegmentBytes = read16(bytes, at + 2);
    if (bytes[at] === OPTION_WINDOW_SCALE && length === 3) options.windowShift = Math.min(bytes[at + 2], 14);
  }
  return options;
}

function encodeOptions({ maxSegmentBytes, windowShift }: SynOptions = {}): number[] {
  const bytes = [];
  if (maxSegmentBytes !== undefined) bytes.push(OPTION_SEGMENT_SIZE, 4, ...bytes16(maxSegmentBytes));
  if (windowShift !== undefined) bytes.push(OPTION_PADDING, OPTION_WINDOW_SCALE, 3, windowShift);
  return bytes;
}
