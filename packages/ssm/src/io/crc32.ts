import CRC32 from "crc-32";

/** The CRC-32 of zlib, unsigned, continued from `previous`. */
export type Crc32 = (bytes: Uint8Array, previous: number) => number;

export function crc32(bytes: Uint8Array, previous = 0): number {
  return CRC32.buf(bytes, previous | 0) >>> 0;
}
