// VirtualBox's unit "pgm", as described in docs/saved-state-format.md.
import { SavedStateError } from "../errors.js";
import { STRUCT_BEGIN } from "../format/layout.js";
import { viewOf } from "../io/bytes.js";
import type { Fields } from "../units/fields.js";
import { FINAL_PASS, type UnitReader } from "../units/unit.js";
import { ADDRESS_LIMIT, PAGE_BYTES } from "./ram-layout.js";

const OLDEST_VERSION = 10;
const NEWEST_VERSION = 14;
const END_OF_LIST = 0xff;
const HAS_LOCATION = 0x80;
const FETCH_BYTES = 2 ** 20;
/** A page, with the longest location and a protection byte. */
const MAX_RECORD_BYTES = PAGE_BYTES + 10;

const machineState = {
  mappingsFixed: "u8",
  mappingsAddress: "guestPointer",
  mappingsSize: "u32",
  balloonedPages: { type: "u32", since: 12 },
} as const satisfies Fields;

const processorState = {
  a20Enabled: "u8",
  a20Mask: "guestAddress",
  pagingMode: "u32",
  paeDirectories: { type: "bytes", length: 32, since: 14 },
} as const satisfies Fields;

const mapping = { description: "string", address: "guestPointer", size: "guestPointer" } as const satisfies Fields;

const romRange = {
  device: "string",
  instance: "u32",
  region: "u8",
  description: "string",
  address: "guestAddress",
  size: "guestAddress",
} as const satisfies Fields;

const deviceMemory = {
  device: "string",
  instance: "u32",
  region: "u8",
  description: "string",
  size: "guestAddress",
} as const satisfies Fields;

/** By the low seven bits of a record's first byte. */
const pageRecords = [
  { memory: "ram", hasData: false },
  { memory: "ram", hasData: true },
  { memory: "device", hasData: true },
  { memory: "device", hasData: false },
  { memory: "rom", hasData: true },
  { memory: "rom", hasData: true },
  { memory: "rom", hasData: false },
  { memory: "rom", hasData: false },
  { memory: "ram", hasData: false },
] as const;

/** Reads one pass, and hands over each page of RAM: its bytes, or nothing for zeros. */
export async function readVirtualBoxRam(
  reader: UnitReader,
  live: boolean,
  take: (address: number, page: Uint8Array | undefined) => void,
): Promise<void> {
  if (reader.version < OLDEST_VERSION || reader.version > NEWEST_VERSION) {
    const code = reader.version > NEWEST_VERSION ? "SSM_UNIT_TOO_NEW" : "SSM_UNIT_TOO_OLD";
    const problem = `VirtualBox's memory is read in versions ${OLDEST_VERSION} to ${NEWEST_VERSION}, not ${reader.version}`;
    throw new SavedStateError(code, problem, { unit: reader });
  }
  await reader.prefetch(FETCH_BYTES);
  if (reader.pass === FINAL_PASS) skipState(reader);
  if (reader.pass === 0 || !live) skipLayout(reader);

  let address = NaN;
  for (;;) {
    if (reader.available < MAX_RECORD_BYTES) await reader.prefetch(FETCH_BYTES);
    const tag = reader.u8();
    if (tag === END_OF_LIST) return;
    const { memory, hasData } = pageRecords[tag & ~HAS_LOCATION] ?? reader.fail(`${tag} starts no page record`);
    if (memory === "ram") {
      address = tag & HAS_LOCATION ? Number(reader.guestAddress()) : address + PAGE_BYTES;
      if (!(address % PAGE_BYTES === 0 && address < ADDRESS_LIMIT)) reader.fail("A page of RAM has no valid address");
      take(address, hasData ? reader.bytes(PAGE_BYTES) : undefined);
    } else {
      const locationBytes = tag & HAS_LOCATION ? 5 : 0;
      const protectionBytes = memory === "rom" ? 1 : 0;
      reader.skip(locationBytes + protectionBytes + (hasData ? PAGE_BYTES : 0));
    }
  }
}

function skipState(reader: UnitReader): void {
  reader.struct(machineState);
  // The unit does not store the number of processors.
  while (reader.available >= 4 && viewOf(reader.peek(4)).getUint32(0, true) === STRUCT_BEGIN)
    reader.struct(processorState);
  if (reader.version <= 13) while (reader.u32() !== 0xffffffff) reader.struct(mapping, { markers: false });
}

function skipLayout(reader: UnitReader): void {
  reader.struct({ holeSize: { type: "u32", since: 11 }, ramSize: { type: "u64", since: 11 } }, { markers: false });
  while (reader.u8() !== END_OF_LIST) reader.struct(romRange, { markers: false });
  while (reader.u8() !== END_OF_LIST) reader.struct(deviceMemory, { markers: false });
}
