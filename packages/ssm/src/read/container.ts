import type { UnitId } from "../errors.js";
import { MAX_NAME_BYTES } from "../format/layout.js";
import { buildInfo } from "../format/structures.js";
import { latin1Text } from "../io/bytes.js";
import type { Input } from "../io/input.js";

/** What a file says of the program that wrote it. */
export interface BuildInfo {
  readonly major: number;
  readonly minor: number;
  readonly build: number;
  readonly revision: number;
  readonly hostBits: number;
  readonly guestAddressSize: number;
  readonly guestPointerSize: number;
}

export interface SavedStateHeader {
  readonly format: "2.0" | "1.2" | "1.1";
  /** False for a file that this package wrote. */
  readonly writtenByVirtualBox: boolean;
  /** Whether live passes come before the final one. */
  readonly live: boolean;
  /** Absent in format 1.1. */
  readonly build?: BuildInfo;
  /** The CRC of the header in format 2.0, and of the file before that. */
  readonly crc: number;
  /** Format 2.0: how many units the writer had registered. Fewer may be stored. */
  readonly unitCount?: number;
  /** Format 2.0: 1 for stream checksums, 2 for a live save. */
  readonly flags?: number;
  /** Format 2.0: the most that a compressed record expands to. */
  readonly maxRecordBytes?: number;
}

/** A stretch of a unit's data, as it is stored. */
export interface Piece {
  kind: "raw" | "lzf" | "zeros";
  stored: Uint8Array;
  /** Its size once expanded. */
  readonly size: number;
  /** Where its record is in the stream. */
  readonly offset: number;
}

export const UNIT_ENDED = -1;

/**
 * Parses one record from what is buffered, without waiting.
 * @returns 0 after a step forward, {@link UNIT_ENDED}, or how many bytes must be buffered before it is called again.
 */
export type RecordParser = (emit: (piece: Piece) => void) => number;

/** One occurrence of a unit, with the input standing at its data. */
export interface StoredUnit extends UnitId {
  readonly version: number;
  readonly pass: number;
  readonly offset: number;
  readonly parseRecord: RecordParser;
}

/** What differs between the formats. */
export interface Container {
  readonly header: SavedStateHeader;
  /** Call it at the end of a unit. After the last one it checks the rest of the file. */
  nextUnit(): Promise<StoredUnit | undefined>;
  /** Goes back to the first unit. */
  rewind(): Promise<void>;
  /** Finds a unit's last occurrence through the directory. */
  lookUp?(unit: UnitId): Promise<StoredUnit | undefined>;
}

export function decodeBuildInfo(input: Input, bytes: Uint8Array): BuildInfo {
  const { reserved, ...info } = buildInfo.decode(bytes);
  const { major, minor, build, revision, hostBits, guestAddressSize, guestPointerSize } = info;
  const version = major >= 1 && major <= 1000 && minor <= 1000 && build <= 2 ** 20 && revision >= 1 && revision <= 1e7;
  const sizes = [hostBits / 8, guestAddressSize, guestPointerSize].every((size) => size === 4 || size === 8);
  if (version && sizes && reserved === 0) return info;
  throw input.error("SSM_MALFORMED", "The file header has an impossible version or word size", 0);
}

export function isNameSize(nameBytes: number): boolean {
  return nameBytes >= 2 && nameBytes <= MAX_NAME_BYTES;
}

/** @returns Nothing unless the bytes are a name and its NUL. */
export function decodeName(bytes: Uint8Array): string | undefined {
  return bytes.length > 0 && bytes.indexOf(0) === bytes.length - 1 ? latin1Text(bytes.subarray(0, -1)) : undefined;
}

export async function expectEndOfStream(input: Input): Promise<void> {
  if (await input.tryToBuffer(1)) throw input.error("SSM_MALFORMED", "More data follows the end of the saved state");
}
