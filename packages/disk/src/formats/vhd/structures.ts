// Microsoft's "Virtual Hard Disk Image Format Specification", version 1.0.
import { hasSignature, latin1, Layout, SECTOR_SIZE, viewOf } from "../../bytes.js";

export const FOOTER = new Layout("big-endian", {
  features: [8, 4],
  version: [12, 4],
  headerOffset: [16, 8],
  creatorVersion: [32, 4],
  originalSize: [40, 8],
  size: [48, 8],
  cylinders: [56, 2],
  heads: [58, 1],
  sectorsPerTrack: [59, 1],
  type: [60, 4],
});
export const FOOTER_ID_OFFSET = 68;
export const TYPE = { fixed: 2, dynamic: 3, differencing: 4 };

export const HEADER = new Layout("big-endian", {
  tableOffset: [16, 8],
  version: [24, 4],
  blockCount: [28, 4],
  blockSize: [32, 4],
});
export const HEADER_BYTES = 1024;
export const PARENT = { id: 40, name: 64, nameEnd: 576, locators: 576, locatorSize: 24, locatorCount: 8 };

export const LOCATOR = new Layout("big-endian", { space: [4, 4], length: [8, 4], offset: [16, 8] });

const SEALS = { footer: { cookie: "conectix", at: 64 }, header: { cookie: "cxsparse", at: 36 } };

function checksum(bytes: Uint8Array, at: number): number {
  return ~bytes.reduce((sum, byte, index) => (index >= at && index < at + 4 ? sum : sum + byte), 0) >>> 0;
}

/** Adds the cookie and the checksum. */
export function seal(kind: keyof typeof SEALS, bytes: Uint8Array): Uint8Array {
  const { cookie, at } = SEALS[kind];
  bytes.set(latin1(cookie));
  viewOf(bytes).setUint32(at, checksum(bytes, at));
  return bytes;
}

export function isSealed(kind: keyof typeof SEALS, bytes: Uint8Array): boolean {
  const { cookie, at } = SEALS[kind];
  return hasSignature(bytes, cookie) && viewOf(bytes).getUint32(at) === checksum(bytes, at);
}

/** Some programs take the disk's size from its geometry, unless that is the largest. So it is exact, or the largest. */
export function geometryOf(size: number): { cylinders: number; heads: number; sectorsPerTrack: number } {
  for (const sectorsPerTrack of [63, 17, 31, 255]) {
    for (let heads = 16; heads >= 4; heads--) {
      const cylinders = size / SECTOR_SIZE / sectorsPerTrack / heads;
      if (Number.isInteger(cylinders) && cylinders <= 0xffff) return { cylinders, heads, sectorsPerTrack };
    }
  }
  return { cylinders: 0xffff, heads: 16, sectorsPerTrack: 255 };
}
