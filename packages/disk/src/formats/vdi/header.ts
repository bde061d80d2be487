import { Layout } from "../../bytes.js";

/** Version 1.1 of VirtualBox's header. It follows 64 bytes of free text. */
export const HEADER = new Layout("little-endian", {
  signature: [0x40, 4],
  version: [0x44, 4],
  headerSize: [0x48, 4],
  type: [0x4c, 4],
  mapOffset: [0x154, 4],
  dataOffset: [0x158, 4],
  sectorSize: [0x168, 4],
  size: [0x170, 8],
  blockSize: [0x178, 4],
  blockPrefixSize: [0x17c, 4],
  blockCount: [0x180, 4],
  allocatedCount: [0x184, 4],
  geometrySectorSize: [0x1d4, 4],
});

export const HEADER_BYTES = 0x1d8;
export const SIGNATURE = 0xbeda_107f;
export const TYPE = { dynamic: 1, fixed: 2, undo: 3, differencing: 4 };
export const UUID_OFFSET = { id: 0x188, generation: 0x198, parentId: 0x1a8, parentGeneration: 0x1b8 };
