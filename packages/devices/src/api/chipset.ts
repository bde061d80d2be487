import type { Clock, GuestMemory, InterruptLine, IsaDmaChannel, Keyboard, MemoryBlock } from "@vm/pdm";
import type { PciSlot, PortBus, RegisterHandler } from "@vm/pdm";
import type { AudioConnector } from "@vm/pdm-audio";
import type { Device, PciDevice } from "../device.js";
import { FwCfg as FwCfgChip } from "../fw-cfg/device.js";
import { Hpet as HpetChip, type HpetWiring } from "../hpet/device.js";
import { I440fx as I440fxChip } from "../i440fx/device.js";
import { IsaDma as IsaDmaChip } from "../isa-dma/device.js";
import { KeyboardController as KeyboardChip, type KeyboardControllerWiring } from "../keyboard-controller/device.js";
import type { Mouse } from "../keyboard-controller/ps2-mouse.js";
import { PciBus as PciBusChip } from "../pci-bus/device.js";
import { Piix3 as Piix3Chip } from "../piix3/device.js";
import { Piix4Power as PowerChip, type Piix4PowerWiring } from "../piix4-power/device.js";
import { Pit as PitChip } from "../pit/device.js";
import { Rtc as RtcChip } from "../rtc/device.js";
import { SystemControl as SystemControlChip } from "../system-control/device.js";
import type { SerialCable } from "../uart/cable.js";
import { Uart as UartChip } from "../uart/device.js";

export { SerialCable } from "../uart/cable.js";
export type { HpetWiring, KeyboardControllerWiring, Mouse, Piix4PowerWiring };

/** Bus 0, behind the configuration ports at 0xCF8. */
export interface PciBus extends Device {
  /** Those that are in use. */
  readonly deviceNumbers: number[];
  attach(device: number, functionNumber: number, configuration: RegisterHandler): void;
}
export const PciBus: new (wiring: { ports: PortBus; requestReset: () => void }) => PciBus = PciBusChip;

/** The host bridge, which maps the RAM. */
export const I440fx: new (slot: PciSlot, ram: MemoryBlock) => PciDevice = I440fxChip;

/** The ISA bridge, which routes PCI's interrupts. */
export interface Piix3 extends PciDevice {
  /** A line for INTA# of a device on the bus. */
  interruptPin(device: number): InterruptLine;
}
export const Piix3: new (slot: PciSlot, isaInterrupt: (irq: number) => InterruptLine) => Piix3 = Piix3Chip;

/** ACPI's registers and timer. */
export interface Piix4Power extends PciDevice {
  pressPowerButton(): void;
}
export const Piix4Power: new (slot: PciSlot, wiring: Piix4PowerWiring) => Piix4Power = PowerChip;

/** Two 8237A DMA controllers. */
export interface IsaDma extends Device {
  channel(number: number): IsaDmaChannel;
}
export const IsaDma: new (wiring: { ports: PortBus; memory: GuestMemory }) => IsaDma = IsaDmaChip;

/** The 8254 interval timer, and port 0x61. */
export interface Pit extends Device {
  /** Plays the third counter's output. @returns A function that unplugs the speaker. */
  connectSpeaker(audio: AudioConnector): () => void;
}
export const Pit: new (wiring: { ports: PortBus; clock: Clock; interrupt: InterruptLine }) => Pit = PitChip;

/** With legacy routing it takes the place of the PIT and the RTC, which get their clock and lines through it. */
export interface Hpet extends Device {
  replaceableClock(): Clock;
  replaceableLine(line: InterruptLine): InterruptLine;
}
export const Hpet: new (wiring: HpetWiring) => Hpet = HpetChip;

/** The MC146818 real-time clock. Dates are in milliseconds since 1970. */
export interface Rtc extends Device {
  /** The battery-backed memory, for whoever builds the machine. */
  readonly cmos: Uint8Array;
  dateMs(): number;
  /** Moves the date by time that the machine's clock has missed, as a battery would have. */
  skip(durationMs: number): void;
}
export const Rtc: new (wiring: { ports: PortBus; clock: Clock; interrupt: InterruptLine; dateMs: number }) => Rtc =
  RtcChip;

/** The 8042, with a PS/2 keyboard and mouse. */
export interface KeyboardController extends Device {
  readonly keyboard: Keyboard;
  readonly mouse: Mouse;
}
export const KeyboardController: new (wiring: KeyboardControllerWiring) => KeyboardController = KeyboardChip;

/** Port 0x92: the fast A20 gate and reset. */
export const SystemControl: new (wiring: { ports: PortBus; memory: GuestMemory; requestReset: () => void }) => Device =
  SystemControlChip;

/** A 16550A. */
export const Uart: new (wiring: {
  ports: PortBus;
  firstPort: number;
  clock: Clock;
  interrupt: InterruptLine;
  cable: SerialCable;
}) => Device = UartChip;

/** QEMU's interface for firmware, which reads numbered items and named files. */
export interface FwCfg extends Device {
  setItem(key: number, contents: Uint8Array): void;
  setFile(name: string, contents: Uint8Array): void;
  /** For files that can be made only once the machine is complete. */
  setLateFiles(makeFiles: () => Record<string, Uint8Array>): void;
}
export const FwCfg: new (wiring: { ports: PortBus; memory: GuestMemory }) => FwCfg = FwCfgChip;
