import type { AccessSize, PortBus, RegisterHandler } from "@vm/pdm";
import type { Device } from "../device.js";
import { initialPciBusState, pciBusUnit, type PciBusState } from "./state.js";

const ADDRESS_ENABLE = 0x8000_0000;
const RESET_CONTROL_OFFSET = 1;
const RESET_HARD = 0x02;
const RESET_NOW = 0x04;

/** Bus 0 behind configuration mechanism 1 (PCI 3.0 §3.2.2.3.2), and the reset register that shares its ports. */
export class PciBus implements Device<PciBusState> {
  state = initialPciBusState();
  readonly unit: Device<PciBusState>["unit"] = pciBusUnit;
  /** By device number times eight, plus function number. */
  private readonly functions = new Map<number, RegisterHandler>();
  private readonly requestReset: () => void;

  constructor(wiring: { ports: PortBus; requestReset: () => void }) {
    this.requestReset = wiring.requestReset;
    wiring.ports.map(0xcf8, 4, { read: this.readAddress.bind(this), write: this.writeAddress.bind(this) });
    wiring.ports.map(0xcfc, 4, {
      read: (offset, size) => this.selected?.read((this.state.address & 0xfc) + offset, size) ?? 0xffff_ffff,
      write: (offset, size, value) => this.selected?.write((this.state.address & 0xfc) + offset, size, value),
    });
  }

  /** The device numbers in use, in ascending order. */
  get deviceNumbers(): number[] {
    return [...new Set([...this.functions.keys()].map((address) => address >> 3))].sort((a, b) => a - b);
  }

  /** Makes a function's configuration space visible. */
  attach(device: number, functionNumber: number, configuration: RegisterHandler): void {
    const address = device * 8 + functionNumber;
    if (this.functions.has(address)) throw new RangeError(`PCI address 00:${device}.${functionNumber} is taken.`);
    this.functions.set(address, configuration);
  }

  reset(): void {
    this.state = initialPciBusState();
  }

  resynchronize(): void {
    // Nothing is derived from the state.
  }

  private get selected(): RegisterHandler | undefined {
    const { address } = this.state;
    return address & ADDRESS_ENABLE ? this.functions.get((address >> 8) & 0xffff) : undefined;
  }

  private readAddress(offset: number, size: AccessSize): number {
    if (size === 4) return this.state.address;
    return offset === RESET_CONTROL_OFFSET && size === 1 ? this.state.resetControl : 0xffff;
  }

  private writeAddress(offset: number, size: AccessSize, value: number): void {
    if (size === 4) {
      this.state.address = (value & 0x80ff_fffc) >>> 0;
    } else if (offset === RESET_CONTROL_OFFSET && size === 1) {
      this.state.resetControl = value & RESET_HARD;
      if (value & RESET_NOW) this.requestReset();
    }
  }
}
