// Leaves the chipset as a BIOS does, through the same registers.
import type { GuestMemory, PortBus } from "@vm/pdm";
import { u32 } from "../bytes.js";
import { LOCAL_APIC_ADDRESS, POWER_PORTS, SCI_IRQ } from "../platform.js";
import { PciConfiguration, PIRQ_ROUTES, setUpPciDevices } from "./pci-setup.js";

export function setUpChipset(ports: PortBus, memory: GuestMemory): void {
  const send = (port: number, ...bytes: number[]): void => bytes.forEach((byte) => ports.write(port, 1, byte));

  // The timer ticks 18.2 times a second.
  send(0x43, 0x34);
  send(0x40, 0, 0);

  // The PICs use vectors 0x08 and 0x70. Only the timer and the cascade are unmasked.
  send(0x20, 0x11);
  send(0x21, 0x08, 0x04, 0x01, 0xfa);
  send(0xa0, 0x11);
  send(0xa1, 0x70, 0x02, 0x01, 0xff);
  ports.write(
    0x4d0,
    2,
    [SCI_IRQ, ...PIRQ_ROUTES].reduce((levelTriggered, irq) => levelTriggered | (1 << irq), 0),
  );

  // The keyboard controller translates to scan code set 1, and only the keyboard is on.
  send(0x64, 0x60);
  send(0x60, 0x65);

  // Virtual wire mode: the local APIC is on, with the PIC on LINT0 and NMI on LINT1.
  for (const [register, value] of [
    [0x0f0, 0x1ff],
    [0x350, 0x8700],
    [0x360, 0x8400],
  ]) {
    memory.write(LOCAL_APIC_ADDRESS + register, Uint8Array.from(u32(value)));
  }

  const isaBridge = new PciConfiguration(ports, 1, 0);
  PIRQ_ROUTES.forEach((irq, pirq) => isaBridge.write(0x60 + pirq, 1, irq));
  const power = new PciConfiguration(ports, 1, 3);
  power.write(0x40, 4, POWER_PORTS);
  power.write(0x80, 1, 0x01);
  setUpPciDevices(ports);
}

/** Puts RAM under the ROM area from 0xC0000 to 1 MiB. */
export function shadowRomArea(ports: PortBus): void {
  const hostBridge = new PciConfiguration(ports, 0, 0);
  for (let pam = 0x59; pam <= 0x5f; pam++) hostBridge.write(pam, 1, 0x33);
}

/** Makes the BIOS segment, at 0xF0000, read-only. */
export function protectBiosSegment(ports: PortBus): void {
  new PciConfiguration(ports, 0, 0).write(0x59, 1, 0x10);
}
