import { concat, u32, u64 } from "./bytes.js";

/** What firmware must know of a PC with the i440FX chipset, an HPET and a VGA. */
export interface Platform {
  /** Whole MiB from 2 to 3072, all mapped from address 0. */
  readonly ramBytes: number;
  readonly processorCount: number;
  /** The device numbers in use on PCI bus 0. */
  readonly pciDevices: readonly number[];
  readonly isaDevices: readonly IsaDevice[];
  readonly dmi?: Dmi;
  /** Further ACPI tables, which have passed `checkAcpiTables`. */
  readonly acpiTables?: readonly Uint8Array[];
}

/** What SMBIOS says in place of its defaults. A text has no NUL, and a number fits a byte. */
export interface Dmi {
  readonly biosVendor?: string;
  readonly biosVersion?: string;
  readonly biosReleaseDate?: string;
  readonly biosReleaseMajor?: number;
  readonly biosReleaseMinor?: number;
  readonly biosFirmwareMajor?: number;
  readonly biosFirmwareMinor?: number;
  readonly systemVendor?: string;
  readonly systemProduct?: string;
  readonly systemVersion?: string;
  readonly systemSerial?: string;
  readonly systemSku?: string;
  readonly systemFamily?: string;
  /** In the usual form, with or without hyphens. */
  readonly systemUuid?: string;
  readonly boardVendor?: string;
  readonly boardProduct?: string;
  readonly boardVersion?: string;
  readonly boardSerial?: string;
  readonly boardAssetTag?: string;
  readonly boardLocation?: string;
  readonly boardType?: number;
  readonly chassisVendor?: string;
  readonly chassisType?: number;
  readonly chassisVersion?: string;
  readonly chassisSerial?: string;
  readonly chassisAssetTag?: string;
  readonly processorManufacturer?: string;
  readonly processorVersion?: string;
  readonly oemVersion?: string;
  readonly oemRevision?: string;
}

/** A device that an operating system cannot find by itself. */
export interface IsaDevice {
  /** Its name in ACPI's namespace: up to four capitals and digits, as in `COM1`. */
  readonly name: string;
  /** As in `PNP0501`. */
  readonly pnpId: string;
  readonly ports: readonly (readonly [first: number, count: number])[];
  readonly irq?: number;
}

export const MIB = 2 ** 20;
export const EBDA_ADDRESS = 0x9_fc00;
export const BIOS_ADDRESS = 0xf_0000;
export const IO_APIC_ADDRESS = 0xfec0_0000;
export const HPET_ADDRESS = 0xfed0_0000;
export const LOCAL_APIC_ADDRESS = 0xfee0_0000;
export const POWER_PORTS = 0x600;
export const SCI_IRQ = 9;
/** The interrupts that PIRQA to PIRQD may be routed to. */
export const PCI_IRQS = [5, 10, 11];
/** The top of RAM holds the ACPI tables. */
const FIRMWARE_BYTES = 128 * 1024;

/** Where the RAM that a kernel may use ends. */
export function usableEnd(ramBytes: number): number {
  return ramBytes - FIRMWARE_BYTES;
}

/** The entries of the E820 map, 20 bytes each: ACPI 6.5 §15.1. */
export function memoryMap(ramBytes: number): Uint8Array[] {
  const [usable, reserved] = [1, 2];
  const entry = (start: number, end: number, type: number): Uint8Array =>
    concat(u64(start), u64(end - start), u32(type));
  return [
    entry(0, EBDA_ADDRESS, usable),
    entry(EBDA_ADDRESS, 0xa_0000, reserved),
    entry(BIOS_ADDRESS, MIB, reserved),
    entry(MIB, usableEnd(ramBytes), usable),
    entry(usableEnd(ramBytes), ramBytes, reserved),
  ];
}
