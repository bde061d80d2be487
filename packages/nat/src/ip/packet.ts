import { internetChecksum } from "@vm/pdm";
import { read16, read32 } from "../bytes.js";

export const ICMP = 1;
export const TCP = 6;
export const UDP = 17;
export const IP_HEADER_BYTES = 20;
export const MTU = 1500;
export const MORE_FRAGMENTS = 0x2000;

/** RFC 791 §3.1. The bytes are views of the guest's frame. */
export interface IpPacket {
  readonly source: number;
  readonly destination: number;
  readonly protocol: number;
  readonly identification: number;
  readonly fragmentOffset: number;
  readonly hasMoreFragments: boolean;
  readonly header: Uint8Array;
  readonly payload: Uint8Array;
}

export function decodeIpPacket(bytes: Uint8Array): IpPacket | undefined {
  const headerLength = 4 * (bytes[0] & 0x0f);
  const length = read16(bytes, 2);
  if (bytes[0] >> 4 !== 4 || headerLength < IP_HEADER_BYTES || length < headerLength || length > bytes.length) return;
  const header = bytes.subarray(0, headerLength);
  if (internetChecksum(header) !== 0) return undefined;
  return {
    source: read32(bytes, 12),
    destination: read32(bytes, 16),
    protocol: bytes[9],
    identification: read16(bytes, 4),
    fragmentOffset: 8 * (read16(bytes, 6) & 0x1fff),
    hasMoreFragments: (read16(bytes, 6) & MORE_FRAGMENTS) !== 0,
    header,
    payload: bytes.subarray(headerLength, length),
  };
}

/** The source and the destination, as the checksums of TCP and UDP cover them. */
export function addressesIn(header: Uint8Array): Uint8Array {
  return header.subarray(12, 20);
}
