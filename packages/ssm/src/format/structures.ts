// The fixed parts of the container, each as one table that both the reader and the writer use.
import { latin1Bytes, latin1Text, viewOf } from "../io/bytes.js";
import { ownCrc } from "./layout.js";

const sizes = { u8: 1, u16: 2, u32: 4, u64: 8, magic: 8 };
type Members = Record<string, keyof typeof sizes>;
type Values<M extends Members> = { [Name in keyof M]: M[Name] extends "magic" ? string : number };

/** Packed little-endian members. A `u64` past 2^53 loses precision, but no valid offset or size is that large. */
class Structure<M extends Members> {
  readonly size: number = 0;
  private readonly members: { name: string; type: keyof typeof sizes; offset: number }[] = [];

  constructor(members: M) {
    for (const [name, type] of Object.entries(members)) {
      this.members.push({ name, type, offset: this.size });
      this.size += sizes[type];
    }
  }

  offsetOf(member: keyof M): number {
    return this.members.find(({ name }) => name === member)!.offset;
  }

  decode(bytes: Uint8Array): Values<M> {
    const values: Record<string, string | number> = {};
    for (const { name, type, offset } of this.members) {
      const stored = bytes.subarray(offset, offset + sizes[type]);
      values[name] = type === "magic" ? latin1Text(stored) : stored.reduceRight((sum, byte) => sum * 256 + byte, 0);
    }
    return values as Values<M>;
  }

  /** Members that are left out are zero. */
  encode(values: Partial<Values<M>>): Uint8Array {
    const bytes = new Uint8Array(this.size);
    for (const { name, type, offset } of this.members) {
      const value: string | number = values[name] ?? 0;
      if (typeof value === "string") bytes.set(latin1Bytes(value), offset);
      else for (let i = 0; i < sizes[type]; i++) bytes[offset + i] = Math.floor(value / 256 ** i) % 256;
    }
    return bytes;
  }
}

/** Fills in the CRC that a structure holds of itself. */
export function seal(structure: Uint8Array, crcOffset: number): Uint8Array {
  viewOf(structure).setUint32(crcOffset, ownCrc(structure, crcOffset), true);
  return structure;
}

export const buildInfo = new Structure({
  major: "u16",
  minor: "u16",
  build: "u32",
  revision: "u32",
  hostBits: "u8",
  guestAddressSize: "u8",
  guestPointerSize: "u8",
  reserved: "u8",
});

/** Follows the magic and {@link buildInfo}. */
export const headerTail = new Structure({ unitCount: "u32", flags: "u32", maxRecordBytes: "u32", crc: "u32" });
export const HEADER_BYTES = 64;
export const HEADER_CRC_OFFSET = 60;

/** The name follows. The end marker has the same shape. */
export const unitHeader = new Structure({
  magic: "magic",
  offset: "u64",
  streamCrc: "u32",
  crc: "u32",
  version: "u32",
  instance: "u32",
  pass: "u32",
  flags: "u32",
  nameBytes: "u32",
});

/** Follows the terminator's tag and length. */
export const terminator = new Structure({ flags: "u16", streamCrc: "u32", unitBytes: "u64" });

export const directoryHeader = new Structure({ magic: "magic", crc: "u32", count: "u32" });
export const directoryEntry = new Structure({ offset: "u64", instance: "u32", nameCrc: "u32" });
export type DirectoryEntry = ReturnType<typeof directoryEntry.decode>;

export const footer = new Structure({
  magic: "magic",
  offset: "u64",
  streamCrc: "u32",
  directoryCount: "u32",
  reserved: "u32",
  crc: "u32",
});

export const legacyHeader = new Structure({ fileSize: "u64", crc: "u32" });

export const legacyUnitHeader = new Structure({
  magic: "magic",
  unitBytes: "u64",
  version: "u32",
  instance: "u32",
  nameBytes: "u32",
});

export const legacyBlockHeader = new Structure({ magic: "u16", packedBytes: "u16", reserved: "u32", size: "u16" });
