import { PciFunction } from "@vm/pdm";
import type { Clock, GuestErrorLog, InterruptLine, Mapping, PciSlot, PortBus, Timer } from "@vm/pdm";
import { CHIPSET_IDENTITY } from "../chipset-identity.js";
import { byteRegisters, type Device } from "../device.js";
import { piix4PowerUnit, type Piix4PowerState } from "./state.js";

export interface Piix4PowerWiring {
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  /** The system control interrupt. */
  readonly interrupt: InterruptLine;
  readonly powerOff: () => void;
}

const CONFIG_BASE = 0x40;
const CONFIG_DECODE = 0x80;
const PORT_COUNT = 64;
const REGISTER = { status: 0, enable: 2, control: 4, timer: 8 };
const EVENT_TIMER = 1 << 0;
const EVENT_POWER_BUTTON = 1 << 8;
const ENABLE_WRITABLE = 0x0521;
const CONTROL_SCI_ENABLE = 1 << 0;
const CONTROL_WRITABLE = 0x1c03;
const CONTROL_SLEEP = 1 << 13;
const SLEEP_TYPE_OFF = 0;
const APM_ENABLE_ACPI = 0xf1;
const APM_DISABLE_ACPI = 0xf0;
const TIMER_TICK_NS = 1e9 / 3_579_545;
const TIMER_CARRY_TICKS = 2 ** 23;

/** The power management function of the PIIX4: ACPI's fixed registers and timer (ACPI 6.5 §4.8.3). */
export class Piix4Power implements Device<Piix4PowerState> {
  readonly pci: PciFunction;
  state: Piix4PowerState;
  readonly unit: Device<Piix4PowerState>["unit"] = piix4PowerUnit;
  private readonly wiring: Piix4PowerWiring;
  private readonly ports: PortBus;
  private readonly timer: Timer;
  private mapping: Mapping | undefined;

  constructor(slot: PciSlot, wiring: Piix4PowerWiring) {
    this.wiring = wiring;
    this.ports = slot.ports;
    this.timer = wiring.clock.createTimer(() => this.update());
    const afterWrite = (): void => this.mapRegisters();
    this.pci = new PciFunction(slot, {
      ...CHIPSET_IDENTITY,
      deviceId: 0x7113,
      classCode: 0x06_80_00,
      revision: 3,
      registers: [
        { offset: CONFIG_BASE, initial: [0x01, 0], writable: [0xc0, 0xff], afterWrite },
        // APMC_EN, already set, tells firmware to leave system management mode alone: the processor has none.
        { offset: 0x5b, initial: [0x02] },
        { offset: CONFIG_DECODE, initial: [0], writable: [0x01], afterWrite },
      ],
    });
    this.state = this.initialState();
    const readApm = (offset: number): number => (offset === 0 ? this.state.apmCommand : this.state.apmStatus);
    this.ports.map(0xb2, 2, byteRegisters(readApm, this.writeApm.bind(this)));
  }

  /** Asks the guest to shut down. */
  pressPowerButton(): void {
    this.state.status |= EVENT_POWER_BUTTON;
    this.update();
  }

  reset(): void {
    this.pci.reset();
    this.state = this.initialState();
    this.resynchronize();
  }

  resynchronize(): void {
    this.pci.restore(this.state);
    this.state.config = this.pci.state.config;
    this.mapRegisters();
    this.update();
  }

  private initialState(): Piix4PowerState {
    const { config } = this.pci.state;
    return { config, status: 0, enable: 0, control: 0, timerCarryTicks: this.nextCarry(), apmCommand: 0, apmStatus: 0 };
  }

  private ticks(): number {
    return Math.floor(this.wiring.clock.now() / TIMER_TICK_NS);
  }

  private nextCarry(): number {
    return (Math.floor(this.ticks() / TIMER_CARRY_TICKS) + 1) * TIMER_CARRY_TICKS;
  }

  private update(): void {
    const { state } = this;
    if (this.ticks() >= state.timerCarryTicks) {
      state.status |= EVENT_TIMER;
      state.timerCarryTicks = this.nextCarry();
    }
    this.wiring.interrupt.set((state.control & CONTROL_SCI_ENABLE) !== 0 && (state.status & state.enable) !== 0);
    if (state.enable & ~state.status & EVENT_TIMER) this.timer.arm(state.timerCarryTicks * TIMER_TICK_NS + 1);
    else this.timer.cancel();
  }

  private mapRegisters(): void {
    const { config } = this.state;
    this.mapping?.unmap();
    const base = (config[CONFIG_BASE] & 0xc0) | (config[CONFIG_BASE + 1] << 8);
    if (!config[CONFIG_DECODE] || base === 0) return;
    const { write } = byteRegisters(() => 0, this.writeByte.bind(this));
    this.mapping = this.ports.map(base, PORT_COUNT, { read: this.read.bind(this), write });
  }

  /** Not by bytes, which would tear the timer's count. */
  private read(offset: number): number {
    const shift = 8 * (offset & 3);
    if ((offset & ~3) === REGISTER.timer) return (this.ticks() % 2 ** 24) >>> shift;
    this.update();
    const { status, enable, control } = this.state;
    return ([status | (enable << 16), control][offset >> 2] ?? 0) >>> shift;
  }

  private writeByte(offset: number, byte: number): void {
    const { state } = this;
    const shift = 8 * (offset & 1);
    const value = byte << shift;
    const merged = (old: number): number => (old & ~(0xff << shift)) | value;
    this.update();
    if ((offset & ~1) === REGISTER.status) state.status &= ~value;
    if ((offset & ~1) === REGISTER.enable) state.enable = merged(state.enable) & ENABLE_WRITABLE;
    if ((offset & ~1) === REGISTER.control) {
      state.control = merged(state.control) & CONTROL_WRITABLE;
      if (value & CONTROL_SLEEP) this.sleep((value >> 10) & 7);
    }
    this.update();
  }

  private sleep(type: number): void {
    if (type === SLEEP_TYPE_OFF) this.wiring.powerOff();
    else
      this.wiring.log.once("acpi.sleep", `The guest asked for ACPI sleep type ${type}; only power-off is supported.`);
  }

  /** On real boards the firmware's SMI handler answers these commands. */
  private writeApm(offset: number, value: number): void {
    const { state } = this;
    if (offset === 1) {
      state.apmStatus = value;
      return;
    }
    state.apmCommand = value;
    if (value === APM_ENABLE_ACPI) state.control |= CONTROL_SCI_ENABLE;
    if (value === APM_DISABLE_ACPI) state.control &= ~CONTROL_SCI_ENABLE;
    this.update();
  }
}
