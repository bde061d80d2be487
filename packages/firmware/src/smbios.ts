// SMBIOS 2.8 (DMTF DSP0134): the tables that `dmidecode` shows.
import { checksum, concat, structure, u16, u32, utf8, type Bytes } from "./bytes.js";
import { MIB, type Platform } from "./platform.js";

const MAKER = "vm";
const OTHER = 1;
const NO_ERROR_INFORMATION = 0xfffe;
const handleOf = (type: number, index = 0): number => (type << 8) | index;

/** The entry point, and the structures that it says are at `address`. */
export function buildSmbios(
  platform: Platform,
  address: number,
  { describesBios }: { describesBios: boolean },
): { anchor: Uint8Array; tables: Uint8Array } {
  const ramMib = platform.ramBytes / MIB;
  const array = u16(handleOf(16));
  const records = [
    // §7.1. The date lets Linux trust ACPI. It has PCI, ACPI and is a virtual machine.
    ...(describesBios
      ? [
          record(0, 0x18, { 4: [1, 2, ...u16(0xf000), 3], 0xa: [0x80], 0x12: [0x01, 0x10, 1, 0, 0xff, 0xff] }, [
            MAKER,
            "Direct boot",
            "01/01/2025",
          ]),
        ]
      : []),
    record(1, 0x1b, { 4: [1, 2], 0x18: [6] }, [MAKER, "Virtual PC (i440FX)"]), // §7.2: woken by its power switch.
    record(3, 0x15, { 4: [1, OTHER], 9: [3, 3, 3, 2] }, [MAKER]), // §7.4: a case in a safe state.
    ...Array.from({ length: platform.processorCount }, (_, index) => processor(index)),
    record(16, 0x17, { 4: [OTHER, 3, 3, ...u32(ramMib * 1024), ...u16(NO_ERROR_INFORMATION), 1] }), // §7.17
    record(17, 0x1b, { 4: [...array, ...u16(NO_ERROR_INFORMATION), 64, 0, 64, 0, ...u16(ramMib), 9, 0, 1, 0, 7, 2] }, [
      "DIMM 0",
    ]), // §7.18
    record(19, 0x1f, { 8: [...u32(ramMib * 1024 - 1), ...array, 1] }), // §7.20: the addresses of the RAM.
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

/** §7.5: a 64-bit processor with one core in a socket of its own, and no word of caches. */
function processor(index: number): Uint8Array {
  const [central, populatedAndEnabled] = [3, 0x41];
  const fields = {
    4: [1, central, OTHER, 2],
    0x18: [populatedAndEnabled, OTHER, ...Array<number>(6).fill(0xff)],
    0x23: [1, 1, 1, ...u16(0x04), ...u16(OTHER)],
  };
  return record(4, 0x2a, fields, [`CPU ${index}`, MAKER], index);
}

/** §6.1: fields refer to the strings by number, from 1. */
function record(
  type: number,
  size: number,
  fields: Record<number, Bytes>,
  strings: string[] = [],
  index = 0,
): Uint8Array {
  const header = [type, size, ...u16(handleOf(type, index))];
  return concat(structure(size, { 0: header, ...fields }), utf8(`${strings.join("\0")}\0\0`));
}
