import { PAGE_SIZE, type GuestMemory } from "@vm/pdm";
import type { Device } from "../device.js";
import type { ApicBus } from "../local-apic/bus.js";
import { decodeMessage, DELIVERY } from "../local-apic/message.js";
import { ENTRY_MASKED, initialIoApicState, PIN_COUNT, ioApicUnit, type IoApicState } from "./state.js";

const ADDRESS = 0xfec0_0000;
const SELECT = 0x00;
const WINDOW = 0x10;
const END_OF_INTERRUPT = 0x40;

const ID_REGISTER = 0;
const VERSION_REGISTER = 1;
const ARBITRATION_REGISTER = 2;
const FIRST_ENTRY_REGISTER = 0x10;
/** Version 0x20 has the EOI register. */
const VERSION = ((PIN_COUNT - 1) << 16) | 0x20;

const ENTRY_REMOTE_IRR = 1 << 14;
const ENTRY_LEVEL_TRIGGERED = 1 << 15;
const ENTRY_WRITABLE = 0x1_afff;

/** The I/O APIC at 0xFEC00000, after the 82093AA. A high input is an asserted one, whatever polarity its entry names. */
export class IoApic implements Device<IoApicState> {
  state = initialIoApicState();
  readonly unit: Device<IoApicState>["unit"] = ioApicUnit;
  private readonly bus: ApicBus;

  constructor(wiring: { memory: GuestMemory; bus: ApicBus }) {
    this.bus = wiring.bus;
    this.bus.onEndOfInterrupt = (vector): void => this.endInterrupt(vector);
    wiring.memory.mapMmio(ADDRESS, PAGE_SIZE, {
      read: (offset) => (offset === SELECT ? this.state.selectedRegister : offset === WINDOW ? this.readSelected() : 0),
      write: (offset, size, value) => {
        if (offset === SELECT) this.state.selectedRegister = value & 0xff;
        else if (offset === WINDOW && size === 4) this.writeSelected(value);
        else if (offset === END_OF_INTERRUPT) this.endInterrupt(value & 0xff);
      },
    });
  }

  /** Drives one of the 24 pins. */
  setInput(pin: number, high: boolean): void {
    const { state } = this;
    if (high === this.isHigh(pin)) return;
    state.pinLevels ^= 1 << pin;
    if (this.isLevelTriggered(pin)) this.serveLevel(pin);
    else if (high && !(state.entries[2 * pin] & ENTRY_MASKED)) this.send(pin);
  }

  get pinLevels(): number {
    return this.state.pinLevels;
  }

  reset(): void {
    this.state = initialIoApicState();
  }

  resynchronize(): void {
    for (let pin = 0; pin < PIN_COUNT; pin++) this.serveLevel(pin);
  }

  private isHigh(pin: number): boolean {
    return (this.state.pinLevels & (1 << pin)) !== 0;
  }

  /** NMI, INIT and ExtINT get no EOI, so they act on edges whatever the entry says. */
  private isLevelTriggered(pin: number): boolean {
    const entry = this.state.entries[2 * pin];
    return (entry & ENTRY_LEVEL_TRIGGERED) !== 0 && ((entry >> 8) & 7) <= DELIVERY.lowestPriority;
  }

  private readSelected(): number {
    const { id, selectedRegister, entries } = this.state;
    if (selectedRegister === ID_REGISTER || selectedRegister === ARBITRATION_REGISTER) return id << 24;
    if (selectedRegister === VERSION_REGISTER) return VERSION;
    return entries[selectedRegister - FIRST_ENTRY_REGISTER] ?? 0;
  }

  private writeSelected(value: number): void {
    const { selectedRegister, entries } = this.state;
    if (selectedRegister === ID_REGISTER) this.state.id = (value >> 24) & 0xf;
    const half = selectedRegister - FIRST_ENTRY_REGISTER;
    if (half < 0 || half >= entries.length) return;
    // Drivers for chips without an EOI register clear the remote IRR by making the entry edge-triggered for a moment.
    const kept = value & ENTRY_LEVEL_TRIGGERED ? entries[half] & ENTRY_REMOTE_IRR : 0;
    entries[half] = half % 2 === 0 ? (value & ENTRY_WRITABLE) | kept : value & 0xff00_0000;
    this.serveLevel(half >> 1);
  }

  private endInterrupt(vector: number): void {
    for (let pin = 0; pin < PIN_COUNT; pin++) {
      if ((this.state.entries[2 * pin] & 0xff) !== vector) continue;
      this.state.entries[2 * pin] &= ~ENTRY_REMOTE_IRR;
      this.serveLevel(pin);
    }
  }

  private serveLevel(pin: number): void {
    const { entries } = this.state;
    if (!this.isHigh(pin) || !this.isLevelTriggered(pin) || entries[2 * pin] & (ENTRY_MASKED | ENTRY_REMOTE_IRR))
      return;
    entries[2 * pin] |= ENTRY_REMOTE_IRR;
    this.send(pin);
  }

  private send(pin: number): void {
    this.bus.send(decodeMessage(this.state.entries[2 * pin], this.state.entries[2 * pin + 1]));
  }
}
