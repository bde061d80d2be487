// The system description tables: ACPI 6.5 §5.2.
import { alignUp, checksum, concat, structure, u16, u32, u64, utf8, type Bytes } from "../bytes.js";
import {
  HPET_ADDRESS,
  IO_APIC_ADDRESS,
  LOCAL_APIC_ADDRESS,
  PCI_IRQS,
  POWER_PORTS,
  SCI_IRQ,
  type Platform,
} from "../platform.js";
import { definitionBlock } from "./dsdt.js";

export interface AcpiTables {
  /** The root pointer, which belongs on a 16-byte boundary of the BIOS area. */
  readonly rootPointer: Uint8Array;
  /** Each table with the address that the others refer to it by. */
  readonly tables: readonly PlacedTable[];
}

interface PlacedTable {
  readonly address: number;
  readonly bytes: Uint8Array;
  /** The offsets at which it holds the addresses of other tables. */
  readonly pointers: readonly number[];
}

const OEM_ID = utf8("VMTS  ");
export const HEADER_BYTES = 36;

/** Lays the tables out from `address` up. */
export function buildAcpiTables(platform: Platform, address: number): AcpiTables {
  const tables: PlacedTable[] = [];
  const place = (bytes: Uint8Array, pointers: number[] = []): number => {
    const placed = { address, bytes, pointers };
    tables.push(placed);
    address = alignUp(address + bytes.length, 64);
    return placed.address;
  };
  const facs = place(structure(64, { 0: utf8("FACS"), 4: u32(64), 32: [1] }));
  const dsdt = place(table("DSDT", 2, definitionBlock(platform)));
  const listed = [
    place(table("FACP", 3, fixedDescription(platform, facs, dsdt)), [36, 40, 140]),
    place(table("APIC", 1, interruptControllers(platform))),
    place(table("HPET", 1, eventTimer())),
    ...(platform.acpiTables ?? []).map((bytes) => place(bytes)),
  ];
  const rsdt = place(
    table("RSDT", 1, listed.flatMap(u32)),
    listed.map((_, index) => HEADER_BYTES + 4 * index),
  );
  const rootPointer = structure(20, { 0: utf8("RSD PTR "), 9: OEM_ID, 16: u32(rsdt) });
  rootPointer[8] = checksum(rootPointer);
  return { rootPointer, tables };
}

function table(signature: string, revision: number, body: Bytes): Uint8Array {
  const origin = concat(OEM_ID, utf8("VMPC    "), u32(1), utf8("VMTS"), u32(1));
  const bytes = concat(utf8(signature), u32(HEADER_BYTES + body.length), [revision, 0], origin, body);
  bytes[9] = checksum(bytes);
  return bytes;
}

/** §5.2.9. The offsets count from the start of the table. */
function fixedDescription({ isaDevices }: Platform, facs: number, dsdt: number): Bytes {
  const portRegister = (port: number, bytes: number): Bytes => [1, 8 * bytes, 0, 0, ...u64(port)];
  const boot = { legacyDevices: 1 << 0, keyboardController: 1 << 1 };
  const flags = { wbinvd: 1 << 0, c1: 1 << 2, noSleepButton: 1 << 5, noRtcWake: 1 << 6, resetRegister: 1 << 10 };
  const hasKeyboard = isaDevices.some(({ pnpId }) => pnpId === "PNP0303");
  return structure(244, {
    36: u32(facs),
    40: u32(dsdt),
    46: u16(SCI_IRQ),
    48: [...u32(0xb2), 0xf1, 0xf0], // The SMI command port, and its commands to enable and disable ACPI.
    56: u32(POWER_PORTS), // PM1a events.
    64: u32(POWER_PORTS + 4), // PM1a control.
    76: u32(POWER_PORTS + 8), // The timer.
    88: [4, 2, 0, 4], // The lengths of those blocks.
    96: [...u16(0xfff), ...u16(0xfff)], // Latencies that rule out C2 and C3.
    108: [0x32], // The century's place in the CMOS.
    109: u16(boot.legacyDevices | (hasKeyboard ? boot.keyboardController : 0)),
    112: u32(flags.wbinvd | flags.c1 | flags.noSleepButton | flags.noRtcWake | flags.resetRegister),
    116: [...portRegister(0xcf9, 1), 0x06],
    140: u64(dsdt),
    148: portRegister(POWER_PORTS, 4),
    172: portRegister(POWER_PORTS + 4, 2),
    208: portRegister(POWER_PORTS + 8, 4),
  }).subarray(HEADER_BYTES);
}

/** IA-PC HPET 1.0a §3.2.4: the chip's identity, its address in memory, and the least period in ticks. */
function eventTimer(): Bytes {
  return [...u32(0x8086_a201), 0, 64, 0, 0, ...u64(HPET_ADDRESS), 0, ...u16(1000), 0];
}

/** §5.2.12: the MADT. */
function interruptControllers({ processorCount }: Platform): Bytes {
  const [hasPics, enabled, levelActiveHigh] = [1, 1, 0x0d];
  const localApic = (id: number): Bytes => [0, 8, id, id, ...u32(enabled)];
  const override = (irq: number, pin: number, flags: number): Bytes => [2, 10, 0, irq, ...u32(pin), ...u16(flags)];
  const ioApic = [1, 12, 0, 0, ...u32(IO_APIC_ADDRESS), ...u32(0)];
  const nmiOnEveryLint1 = [4, 6, 0xff, ...u16(0), 1];
  return concat(
    u32(LOCAL_APIC_ADDRESS),
    u32(hasPics),
    ...Array.from({ length: processorCount }, (_, id) => localApic(id)),
    ioApic,
    override(0, 2, 0),
    ...[SCI_IRQ, ...PCI_IRQS].map((irq) => override(irq, irq, levelActiveHigh)),
    nmiOnEveryLint1,
  );
}
