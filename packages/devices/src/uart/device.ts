import type { Clock, InterruptLine, PortBus, Timer } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import type { SerialCable } from "./cable.js";
import { FIFO_SIZE, initialUartState, uartUnit, type UartState } from "./state.js";

const REGISTER = {
  data: 0,
  interruptEnable: 1,
  fifo: 2,
  lineControl: 3,
  modemControl: 4,
  lineStatus: 5,
  modemStatus: 6,
};
const ENABLE = { received: 0x01, transmitter: 0x02, lineStatus: 0x04, modemStatus: 0x08 };
const CAUSE = { none: 0x01, modemStatus: 0x00, transmitter: 0x02, received: 0x04, lineStatus: 0x06, timeout: 0x0c };
const MODEM = { dtr: 0x01, rts: 0x02, out1: 0x04, out2: 0x08, loopback: 0x10 };
const MODEM_STATUS = { cts: 0x10, dsr: 0x20, ring: 0x40, carrier: 0x80 };
const FIFO_ENABLE = 0x01;
const FIFO_CLEAR_RECEIVER = 0x02;
const DIVISOR_LATCH = 0x80;
const TRANSMITTER_IDLE = 0x60;
const TRIGGER_LEVELS = [1, 4, 8, 14];

/** The pause before an empty FIFO fills again, in which the guest can pass the last bytes on to their reader. */
const REFILL_DELAY_NS = 250_000;
const POLLS_OF_A_READER = 8;

/**
 * A 16550A. It transmits at once, whatever the baud rate. Drivers empty the receiver while they set the port up, so
 * the host's input is held back until the guest listens, and what a FIFO reset would discard is offered again.
 */
export class Uart implements Device<UartState> {
  state = initialUartState();
  readonly unit: Device<UartState>["unit"] = uartUnit;
  private readonly clock: Clock;
  private readonly interrupt: InterruptLine;
  private readonly cable: SerialCable;
  private readonly refillTimer: Timer;
  private interruptHigh = false;

  constructor(wiring: {
    ports: PortBus;
    firstPort: number;
    clock: Clock;
    interrupt: InterruptLine;
    cable: SerialCable;
  }) {
    this.clock = wiring.clock;
    this.interrupt = wiring.interrupt;
    this.cable = wiring.cable;
    this.cable.onInput = (): void => this.update();
    this.refillTimer = this.clock.createTimer(() => this.refill());
    const registers = byteRegisters(
      (offset) => {
        const value = this.read(offset);
        this.state.lastReadWasStatus = offset === REGISTER.lineStatus;
        this.update();
        return value;
      },
      (offset, value) => {
        this.write(offset, value);
        this.state.lastReadWasStatus = false;
        this.update();
      },
    );
    wiring.ports.map(wiring.firstPort, 8, registers);
  }

  reset(): void {
    this.clearReceiver();
    this.state = initialUartState();
    this.resynchronize();
  }

  resynchronize(): void {
    this.update();
    this.interrupt.set(this.interruptHigh);
  }

  private get loopback(): boolean {
    return (this.state.modemControl & MODEM.loopback) !== 0;
  }

  private get fifoEnabled(): boolean {
    return (this.state.fifoControl & FIFO_ENABLE) !== 0;
  }

  private get capacity(): number {
    return this.fifoEnabled ? FIFO_SIZE : 1;
  }

  /** A guest listens if it polls, or if it takes receive interrupts and has not dropped RTS to stop the flow. */
  private get wantsInput(): boolean {
    const { receivedCount, statusPolls, interruptEnable, modemControl } = this.state;
    if (receivedCount > 0 || this.loopback) return false;
    const throttled = (modemControl & (MODEM.dtr | MODEM.rts)) === MODEM.dtr;
    return interruptEnable & ENABLE.received ? !throttled : statusPolls >= POLLS_OF_A_READER;
  }

  private get modemInputs(): number {
    if (!this.loopback) return MODEM_STATUS.cts | MODEM_STATUS.dsr | MODEM_STATUS.carrier;
    const outputs = this.state.modemControl;
    return ((outputs & MODEM.rts) << 3) | ((outputs & MODEM.dtr) << 5) | ((outputs & (MODEM.out1 | MODEM.out2)) << 4);
  }

  private get cause(): number {
    const { interruptEnable, overrun, receivedCount, fifoControl, transmitterEmptied, modemChanges } = this.state;
    if (interruptEnable & ENABLE.lineStatus && overrun) return CAUSE.lineStatus;
    if (interruptEnable & ENABLE.received && receivedCount > 0) {
      return receivedCount >= TRIGGER_LEVELS[fifoControl >> 6] ? CAUSE.received : CAUSE.timeout;
    }
    if (interruptEnable & ENABLE.transmitter && transmitterEmptied) return CAUSE.transmitter;
    return interruptEnable & ENABLE.modemStatus && modemChanges ? CAUSE.modemStatus : CAUSE.none;
  }

  private update(): void {
    // The PC gates the interrupt with OUT2.
    const high = (this.state.modemControl & MODEM.out2) !== 0 && this.cause !== CAUSE.none;
    if (high !== this.interruptHigh) this.interrupt.set((this.interruptHigh = high));
    if (this.cable.hasInput && this.wantsInput && this.refillTimer.deadlineNs === undefined) {
      this.refillTimer.arm(this.clock.now() + REFILL_DELAY_NS);
    }
  }

  private refill(): void {
    if (!this.wantsInput) return;
    this.state.receivedCount = this.cable.take(this.state.received.subarray(0, this.capacity));
    this.state.receivedFromSelf = false;
    this.update();
  }

  private clearReceiver(): void {
    const { received, receivedCount, receivedFromSelf } = this.state;
    if (!receivedFromSelf) this.cable.putBack(received.subarray(0, receivedCount));
    this.state.receivedCount = 0;
  }

  private read(offset: number): number {
    const { state } = this;
    if (offset <= 1 && state.lineControl & DIVISOR_LATCH) return state.divisor >> (8 * offset);
    switch (offset) {
      case REGISTER.data:
        return this.readData();
      case REGISTER.interruptEnable:
        return state.interruptEnable;
      case REGISTER.fifo:
        return this.readCause();
      case REGISTER.lineControl:
        return state.lineControl;
      case REGISTER.modemControl:
        return state.modemControl;
      case REGISTER.lineStatus:
        return this.readLineStatus();
      case REGISTER.modemStatus:
        return this.readModemStatus();
      default:
        return state.scratch;
    }
  }

  private readData(): number {
    const { state } = this;
    if (state.receivedCount === 0) return 0;
    const byte = state.received[0];
    state.received.copyWithin(0, 1);
    state.receivedCount--;
    return byte;
  }

  private readCause(): number {
    const { cause } = this;
    if (cause === CAUSE.transmitter) this.state.transmitterEmptied = false;
    return cause | (this.fifoEnabled ? 0xc0 : 0);
  }

  private readLineStatus(): number {
    const { state } = this;
    if (state.lastReadWasStatus && state.statusPolls < POLLS_OF_A_READER) state.statusPolls++;
    const status = TRANSMITTER_IDLE | (state.overrun ? 0x02 : 0) | (state.receivedCount > 0 ? 0x01 : 0);
    state.overrun = false;
    return status;
  }

  private readModemStatus(): number {
    const status = this.modemInputs | this.state.modemChanges;
    this.state.modemChanges = 0;
    return status;
  }

  private write(offset: number, value: number): void {
    const { state } = this;
    if (offset <= 1 && state.lineControl & DIVISOR_LATCH) {
      state.divisor = offset === 0 ? (state.divisor & 0xff00) | value : (state.divisor & 0xff) | (value << 8);
      return;
    }
    if (offset === REGISTER.data) return this.transmit(value);
    state.statusPolls = 0;
    if (offset === REGISTER.interruptEnable) this.writeInterruptEnable(value & 0x0f);
    else if (offset === REGISTER.fifo) this.writeFifoControl(value);
    else if (offset === REGISTER.lineControl) state.lineControl = value;
    else if (offset === REGISTER.modemControl) this.writeModemControl(value & 0x1f);
    else if (offset > REGISTER.modemStatus) state.scratch = value;
  }

  private transmit(byte: number): void {
    const { state } = this;
    // The interrupt ends with the write and begins again as the byte leaves: an edge for the controller.
    state.transmitterEmptied = false;
    this.update();
    state.transmitterEmptied = true;
    if (!this.loopback) return this.cable.transmit(byte);
    if (!state.receivedFromSelf) this.clearReceiver();
    state.receivedFromSelf = true;
    if (state.receivedCount < this.capacity) state.received[state.receivedCount++] = byte;
    else state.overrun = true;
  }

  private writeInterruptEnable(value: number): void {
    if (value & ~this.state.interruptEnable & ENABLE.transmitter) this.state.transmitterEmptied = true;
    this.state.interruptEnable = value;
  }

  private writeFifoControl(value: number): void {
    if (value & FIFO_CLEAR_RECEIVER || (value ^ this.state.fifoControl) & FIFO_ENABLE) this.clearReceiver();
    this.state.fifoControl = value & FIFO_ENABLE ? value & 0xc1 : 0;
  }

  private writeModemControl(value: number): void {
    const before = this.modemInputs;
    this.state.modemControl = value;
    const after = this.modemInputs;
    // The ring indicator reports only its trailing edge.
    this.state.modemChanges |= ((before ^ after) & ~(after & MODEM_STATUS.ring)) >> 4;
  }
}
