// SMBIOS 2.8 (DMTF DSP0134): the tables that `dmidecode` shows.
import { checksum, concat, structure, u16, u32, utf8, type Bytes } from "./bytes.js";
import { MIB, type Dmi, type Platform } from "./platform.js";

/** A record's fields by their offsets. One that is a text, empty or absent is a reference to a string. */
type Fields = Record<number, Bytes | string | undefined>;

const MAKER = "vm";
const OTHER = 1;
const NOT_SUPPORTED = 0xff;
const NO_ERROR_INFORMATION = 0xfffe;
const handleOf = (type: number, index = 0): number => (type << 8) | index;

/**
 * The entry point, and the structures that it says are at `address`. A BIOS adds its own description where there is
 * none, so it gets one only if the user has a word in it.
 */
export function buildSmbios(
  platform: Platform,
  address: number,
  { hasBios }: { hasBios: boolean },
): { anchor: Uint8Array; tables: Uint8Array } {
  const { dmi = {} } = platform;
  const isGiven = (part: string): boolean => Object.keys(dmi).some((name) => name.startsWith(part));
  const records = [
    ...(!hasBios || isGiven("bios") ? [bios(dmi, hasBios ? "1.0" : "Direct boot")] : []),
    system(dmi),
    ...(isGiven("board") ? [board(dmi)] : []),
    chassis(dmi),
    ...Array.from({ length: platform.processorCount }, (_, index) => processor(dmi, index)),
    ...(isGiven("oem") ? [oemStrings(dmi)] : []),
    ...memory(platform.ramBytes / MIB),
    record(32, 0x0b, {}), // §7.33: a boot without errors.
    record(127, 4, {}),
  ];
  const tables = concat(...records);
  // §5.2.1
  const anchor = structure(0x1f, {
    0: [...utf8("_SM_"), 0, 0x1f, 2, 8, ...u16(Math.max(...records.map(({ length }) => length)))],
    0x10: [...utf8("_DMI_"), 0, ...u16(tables.length), ...u32(address), ...u16(records.length), 0x28],
  });
  anchor[0x15] = checksum(anchor.subarray(0x10));
  anchor[4] = checksum(anchor);
  return { anchor, tables };
}

/** §7.1. The date lets Linux trust ACPI. It has PCI, ACPI and is a virtual machine. */
function bios(dmi: Dmi, defaultVersion: string): Uint8Array {
  return record(0, 0x18, {
    4: dmi.biosVendor ?? MAKER,
    5: dmi.biosVersion ?? defaultVersion,
    6: u16(0xf000),
    8: dmi.biosReleaseDate ?? "01/01/2025",
    0xa: [0x80],
    0x12: [0x01, 0x10, dmi.biosReleaseMajor ?? 1, dmi.biosReleaseMinor ?? 0],
    0x16: [dmi.biosFirmwareMajor ?? NOT_SUPPORTED, dmi.biosFirmwareMinor ?? NOT_SUPPORTED],
  });
}

/** §7.2: woken by its power switch. */
function system(dmi: Dmi): Uint8Array {
  return record(1, 0x1b, {
    4: dmi.systemVendor ?? MAKER,
    5: dmi.systemProduct ?? "Virtual PC (i440FX)",
    6: dmi.systemVersion,
    7: dmi.systemSerial,
    8: uuidBytes(dmi.systemUuid ?? ""),
    0x18: [6],
    0x19: dmi.systemSku,
    0x1a: dmi.systemFamily,
  });
}

/** §7.2.1: the first three groups are little-endian. */
function uuidBytes(uuid: string): number[] {
  const bytes = uuid.match(/[\da-f]{2}/gi)?.map((pair) => parseInt(pair, 16)) ?? [];
  const swapped = (start: number, end: number): number[] => bytes.slice(start, end).reverse();
  return [...swapped(0, 4), ...swapped(4, 6), ...swapped(6, 8), ...bytes.slice(8)];
}

/** §7.3 */
function board(dmi: Dmi): Uint8Array {
  const [hostingBoard, motherboard] = [1, 10];
  return record(2, 0x0f, {
    4: dmi.boardVendor ?? MAKER,
    5: dmi.boardProduct,
    6: dmi.boardVersion,
    7: dmi.boardSerial,
    8: dmi.boardAssetTag,
    9: [hostingBoard],
    0xa: dmi.boardLocation,
    0xb: [...u16(handleOf(3)), dmi.boardType ?? motherboard],
  });
}

/** §7.4: a case in a safe state. */
function chassis(dmi: Dmi): Uint8Array {
  return record(3, 0x15, {
    4: dmi.chassisVendor ?? MAKER,
    5: [dmi.chassisType ?? OTHER],
    6: dmi.chassisVersion,
    7: dmi.chassisSerial,
    8: dmi.chassisAssetTag,
    9: [3, 3, 3, 2],
  });
}

/** §7.5: a 64-bit processor with one core in a socket of its own, and no word of caches. */
function processor(dmi: Dmi, index: number): Uint8Array {
  const [central, populatedAndEnabled] = [3, 0x41];
  const fields = {
    4: `CPU ${index}`,
    5: [central, OTHER],
    7: dmi.processorManufacturer ?? MAKER,
    0x10: dmi.processorVersion,
    0x18: [populatedAndEnabled, OTHER, ...Array<number>(6).fill(0xff)],
    0x23: [1, 1, 1, ...u16(0x04), ...u16(OTHER)],
  };
  return record(4, 0x2a, fields, index);
}

/** §7.12: the one record that counts its strings, and has no field for each. */
function oemStrings({ oemVersion, oemRevision }: Dmi): Uint8Array {
  const strings = [oemVersion, oemRevision].filter((text): text is string => !!text);
  return withStrings([11, 5, ...u16(handleOf(11)), strings.length], strings);
}

/** §7.17, §7.18 and §7.20: an array, its one module, and their addresses. */
function memory(ramMib: number): Uint8Array[] {
  const array = u16(handleOf(16));
  return [
    record(16, 0x17, { 4: [OTHER, 3, 3, ...u32(ramMib * 1024), ...u16(NO_ERROR_INFORMATION), 1] }),
    record(17, 0x1b, {
      4: [...array, ...u16(NO_ERROR_INFORMATION), 64, 0, 64, 0, ...u16(ramMib), 9],
      0x10: "DIMM 0",
      0x12: [7, 2],
    }),
    record(19, 0x1f, { 8: [...u32(ramMib * 1024 - 1), ...array, 1] }),
  ];
}

/** §6.1.3: fields refer to the strings by number, from 1, and 0 stands for none. */
function record(type: number, size: number, fields: Fields, index = 0): Uint8Array {
  const bytes = structure(size, { 0: [type, size, ...u16(handleOf(type, index))] });
  const strings: string[] = [];
  for (const [offset, value] of Object.entries(fields)) {
    if (value) bytes.set(typeof value === "string" ? [strings.push(value)] : value, Number(offset));
  }
  return withStrings(bytes, strings);
}

function withStrings(formatted: Bytes, strings: readonly string[]): Uint8Array {
  return concat(formatted, utf8(`${strings.join("\0")}\0\0`));
}
