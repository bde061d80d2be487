// A BIOS for QEMU takes the ACPI tables as files, with a script that says how to place and link them.
import { concat, structure, u32, utf8 } from "../bytes.js";
import type { Platform } from "../platform.js";
import { buildAcpiTables } from "./tables.js";

const ROOT_POINTER = "etc/acpi/rsdp";
const TABLES = "etc/acpi/tables";
const COMMAND_BYTES = 128;
const ZONE = { high: 1, biosSegment: 2 };

const allocate = (file: string, alignment: number, zone: number): Uint8Array =>
  structure(COMMAND_BYTES, { 0: [1], 4: utf8(file), 60: [...u32(alignment), zone] });
/** Adds the address of the tables to four bytes of a file. */
const addPointer = (file: string, offset: number): Uint8Array =>
  structure(COMMAND_BYTES, { 0: [2], 4: utf8(file), 60: utf8(TABLES), 116: [...u32(offset), 4] });
const addChecksum = (file: string, offset: number, start: number, length: number): Uint8Array =>
  structure(COMMAND_BYTES, { 0: [3], 4: utf8(file), 60: [offset, start, length].flatMap(u32) });

export function acpiFiles(platform: Platform): Record<string, Uint8Array> {
  const { rootPointer, tables } = buildAcpiTables(platform, 0);
  const script = [allocate(ROOT_POINTER, 16, ZONE.biosSegment), allocate(TABLES, 64, ZONE.high)];
  const link = (file: string, bytes: Uint8Array, start: number, pointers: readonly number[], sumAt: number): void => {
    bytes[sumAt] = 0;
    script.push(...pointers.map((offset) => addPointer(file, start + offset)));
    script.push(addChecksum(file, start + sumAt, start, bytes.length));
  };
  for (const { address, bytes, pointers } of tables) if (pointers.length > 0) link(TABLES, bytes, address, pointers, 9);
  link(ROOT_POINTER, rootPointer, 0, [16], 8);

  const size = Math.max(...tables.map(({ address, bytes }) => address + bytes.length));
  return {
    [ROOT_POINTER]: rootPointer,
    [TABLES]: structure(size, Object.fromEntries(tables.map(({ address, bytes }) => [address, bytes]))),
    "etc/table-loader": concat(...script),
  };
}
