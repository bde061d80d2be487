import type { GuestMemory, InterruptController, InterruptLine, PortBus } from "@vm/pdm";
import type { Device } from "../device.js";
import { IoApic as IoApicChip } from "../io-apic/device.js";
import type { ApicBus } from "../local-apic/bus.js";
import { LocalApic as LocalApicChip, type LocalApicWiring } from "../local-apic/device.js";
import { Pic as PicChip } from "../pic/device.js";

export { ApicBus, type ApicBusMember } from "../local-apic/bus.js";
export type { LocalApicWiring, ProcessorPins } from "../local-apic/device.js";
export type { ApicMessage } from "../local-apic/message.js";

/** Two 8259A interrupt controllers. */
export interface Pic extends Device {
  setInput(irq: number, high: boolean): void;
  /** @returns The vector. */
  acknowledge(): number;
}
export const Pic: new (wiring: { ports: PortBus; output: InterruptLine }) => Pic = PicChip;

export interface IoApic extends Device {
  /** A bit for each input that is high. */
  readonly pinLevels: number;
  setInput(pin: number, high: boolean): void;
}
export const IoApic: new (wiring: { memory: GuestMemory; bus: ApicBus }) => IoApic = IoApicChip;

/** One processor's xAPIC. */
export interface LocalApic extends Device, InterruptController {
  setLint0(high: boolean): void;
}
export const LocalApic: new (wiring: LocalApicWiring) => LocalApic = LocalApicChip;
