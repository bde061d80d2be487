// The constants of the container. docs/saved-state-format.md describes the structures that they belong to.
import { viewOf } from "../io/bytes.js";
import { crc32 } from "../io/crc32.js";

export const FILE_MAGIC_PREFIX = "\x7fVirtualBox SavedState V";
export const FILE_MAGIC_BYTES = 32;
export const UNIT_MAGIC = "\nUnit\n\0\0";
export const END_MAGIC = "\nTheEnd\0";
export const DIRECTORY_MAGIC = "\nDir\n\0\0\0";
export const FOOTER_MAGIC = "\nFooter\0";

export const FLAG_CHECKSUMMED = 1;
export const FLAG_LIVE = 2;

export const TAG_TERMINATOR = 0x91;
export const TAG_RAW = 0x92;
export const TAG_LZF = 0x93;
export const TAG_ZEROS = 0x94;
export const TAG_IMPORTANT = 0x10;
export const TERMINATOR_BYTES = 16;
export const BLOCK_BYTES = 4096;

export const STRUCT_BEGIN = 0x19200102;
export const STRUCT_END = 0x19920406;

/** With the closing NUL. */
export const MAX_NAME_BYTES = 48;
export const MAX_DIRECTORY_ENTRIES = 65535;
export const MAX_STRING_BYTES = 2 ** 20;

/** The units that belong to the container: facts about the writer, and the progress of a live save. */
export const BUILD_UNIT = "SSM";
export const LIVE_CONTROL_UNIT = "SSMLiveControl";

/** What our headers state. VirtualBox's first release to write format 2.0 was 3.1, so 1.0 marks a file as ours. */
export const OWN_VERSION = { major: 1, minor: 0, build: 0, revision: 100_000 };

export function fileMagic(format: string): string {
  return `${FILE_MAGIC_PREFIX}${format}\n`.padEnd(FILE_MAGIC_BYTES, "\0");
}

/** The CRC of a structure, taken with the field at `crcOffset` as zero. */
export function ownCrc(structure: Uint8Array, crcOffset: number): number {
  const copy = new Uint8Array(structure);
  viewOf(copy).setUint32(crcOffset, 0, true);
  return crc32(copy);
}
