import type { AccessSize, PortBus } from "@vm/pdm";
import { alignDown, alignUp } from "../bytes.js";
import { IO_APIC_ADDRESS } from "../platform.js";

/** The interrupts of PIRQA to PIRQD, as SeaBIOS routes them. */
export const PIRQ_ROUTES = [10, 10, 11, 11];

const FIRST_PORT = 0xc000;
const BAR_REGISTERS = [0x10, 0x14, 0x18, 0x1c, 0x20, 0x24];
const ROM_REGISTER = 0x30;
const DECODE_PORTS_AND_MEMORY = 0x03;

/** One function's configuration space, reached through the ports of bus 0. */
export class PciConfiguration {
  readonly device: number;
  private readonly ports: PortBus;
  private readonly address: number;

  constructor(ports: PortBus, device: number, functionNumber: number) {
    this.ports = ports;
    this.device = device;
    this.address = 0x8000_0000 + (device << 11) + (functionNumber << 8);
  }

  read(offset: number, size: AccessSize): number {
    return this.ports.read(this.select(offset), size);
  }

  write(offset: number, size: AccessSize, value: number): void {
    this.ports.write(this.select(offset), size, value);
  }

  private select(offset: number): number {
    this.ports.write(0xcf8, 4, this.address + (offset & 0xfc));
    return 0xcfc + (offset & 3);
  }
}

/** Gives every BAR an address and every function its interrupt, and switches decoding on. */
export function setUpPciDevices(ports: PortBus): void {
  const functions = Array.from(
    { length: 256 },
    (_, index) => new PciConfiguration(ports, index >> 3, index & 7),
  ).filter((config) => config.read(0, 2) !== 0xffff);
  let nextPort = FIRST_PORT;
  let lowestAddress = IO_APIC_ADDRESS;
  // The largest go first, so that alignment wastes the least.
  for (const { config, register, isPorts, size } of functions.flatMap(measureBars).sort((a, b) => b.size - a.size)) {
    if (isPorts) nextPort = alignUp(nextPort, size) + size;
    else lowestAddress = alignDown(lowestAddress - size, Math.max(size, 4096));
    config.write(register, 4, isPorts ? nextPort - size : lowestAddress);
  }
  for (const config of functions) {
    const pin = config.read(0x3d, 1);
    if (pin !== 0) config.write(0x3c, 1, PIRQ_ROUTES[(config.device + pin + 2) % 4]);
    config.write(0x04, 2, DECODE_PORTS_AND_MEMORY);
  }
}

function measureBars(
  config: PciConfiguration,
): { config: PciConfiguration; register: number; isPorts: boolean; size: number }[] {
  return [...BAR_REGISTERS, ROM_REGISTER].flatMap((register) => {
    config.write(register, 4, 0xffff_fffc);
    const value = config.read(register, 4);
    const isPorts = (value & 1) !== 0;
    const mask = value & (isPorts ? ~0x3 : ~0xf);
    return mask === 0 ? [] : [{ config, register, isPorts, size: (mask & -mask) >>> 0 }];
  });
}
