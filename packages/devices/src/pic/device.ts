import type { InterruptLine, PortBus, RegisterHandler } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import {
  accept,
  CASCADE_INPUT,
  NO_INPUT,
  pendingInput,
  readPort,
  setInput,
  setLevelTriggered,
  writePort,
} from "./chip.js";
import { initialChipState, picUnit, type PicState } from "./state.js";

const SPURIOUS_INPUT = 7;
// PIIX3 §2.5.2.10: the timer, keyboard, cascade, RTC and coprocessor interrupts are always edge-triggered.
const MAY_BE_LEVEL = { master: 0xf8, slave: 0xde };

/** The PC's two cascaded 8259A interrupt controllers, with the edge/level registers at port 0x4D0. */
export class Pic implements Device<PicState> {
  state: PicState = { master: initialChipState(), slave: initialChipState() };
  readonly unit: Device<PicState>["unit"] = picUnit;
  private readonly output: InterruptLine;

  constructor(wiring: { ports: PortBus; output: InterruptLine }) {
    this.output = wiring.output;
    wiring.ports.map(0x20, 2, this.commandPorts("master"));
    wiring.ports.map(0xa0, 2, this.commandPorts("slave"));
    wiring.ports.map(0x4d0, 1, this.triggerPort("master"));
    wiring.ports.map(0x4d1, 1, this.triggerPort("slave"));
  }

  /** Drives one of IRQ 0 to 15. */
  setInput(irq: number, high: boolean): void {
    setInput(irq < 8 ? this.state.master : this.state.slave, irq & 7, high);
    this.resynchronize();
  }

  /** The interrupt-acknowledge cycle. @returns The vector, which is that of IRQ 7 if the request has gone. */
  acknowledge(): number {
    const { master, slave } = this.state;
    const input = pendingInput(master);
    let vector = master.vectorBase + (input === NO_INPUT ? SPURIOUS_INPUT : input);
    if (input !== NO_INPUT) accept(master, input);
    if (input === CASCADE_INPUT) {
      const slaveInput = pendingInput(slave);
      accept(slave, slaveInput);
      vector = slave.vectorBase + slaveInput;
    }
    this.resynchronize();
    return vector;
  }

  reset(): void {
    this.state = { master: initialChipState(), slave: initialChipState() };
    this.resynchronize();
  }

  resynchronize(): void {
    const { master, slave } = this.state;
    const cascade = 1 << CASCADE_INPUT;
    master.requested = pendingInput(slave) === NO_INPUT ? master.requested & ~cascade : master.requested | cascade;
    this.output.set(pendingInput(master) !== NO_INPUT);
  }

  private commandPorts(chip: keyof PicState): RegisterHandler {
    return byteRegisters(
      (offset) => {
        const value = readPort(this.state[chip], offset);
        this.resynchronize(); // A poll acknowledges.
        return value;
      },
      (offset, value) => {
        writePort(this.state[chip], offset, value);
        this.resynchronize();
      },
    );
  }

  private triggerPort(chip: keyof PicState): RegisterHandler {
    return byteRegisters(
      () => this.state[chip].levelTriggered,
      (_, value) => {
        setLevelTriggered(this.state[chip], value & MAY_BE_LEVEL[chip]);
        this.resynchronize();
      },
    );
  }
}
