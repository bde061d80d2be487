// QEMU's docs/interop/qcow2.txt describes the format.
import { Layout } from "../../bytes.js";

export const HEADER = new Layout("big-endian", {
  magic: [0, 4],
  version: [4, 4],
  parentNameOffset: [8, 8],
  parentNameLength: [16, 4],
  clusterBits: [20, 4],
  size: [24, 8],
  encryption: [32, 4],
  l1Count: [36, 4],
  l1Offset: [40, 8],
  refcountTableOffset: [48, 8],
  refcountTableClusters: [56, 4],
  snapshotCount: [60, 4],
  // Version 3 adds these.
  incompatibleFeatures: [72, 8],
  autoclearFeatures: [88, 8],
  refcountOrder: [96, 4],
  headerLength: [100, 4],
});

export type Qcow2Header = ReturnType<typeof HEADER.decode>;

export const MAGIC = 0x5146_49fb;
export const VERSION_2_DEFAULTS = { incompatibleFeatures: 0, autoclearFeatures: 0, refcountOrder: 4, headerLength: 72 };
export const VERSION_3_LENGTH = 104;
export const FEATURE = { dirty: 1, corrupt: 2, externalData: 4, compressionType: 8, subclusters: 16 };
/** `parentSample` is ours. Other programs keep an extension that they do not know. */
export const EXTENSION = { end: 0, parentFormat: 0xe279_2aca, parentSample: 0x4076_6d01 };

/** The offset in an entry of any table: its bits 9 to 55. */
export function offsetAt(table: DataView, index: number): number {
  return (table.getUint32(8 * index) & 0xff_ffff) * 2 ** 32 + ((table.getUint32(8 * index + 4) & ~0x1ff) >>> 0);
}

/** @param flags - The entry's top byte. */
export function setEntry(table: DataView, index: number, offset: number, flags = 0): void {
  table.setBigUint64(8 * index, BigInt(offset));
  table.setUint8(8 * index, flags);
}
