import type { BlockPort, GuestErrorLog, InterruptLine, IsaDmaChannel, PortBus } from "@vm/pdm";
import { byteRegisters, type Device } from "../../device.js";
import type { MediaController } from "../controller.js";
import { floppyUnit, initialFloppyState, type FloppyState } from "./state.js";
import { FloppyTransfers, OPCODE } from "./transfers.js";

export interface FloppyWiring {
  readonly ports: PortBus;
  readonly interrupt: InterruptLine;
  readonly dma: IsaDmaChannel;
  readonly log: GuestErrorLog;
  readonly drives: readonly (BlockPort | undefined)[];
}

const FIRST_PORT = 0x3f0;
const REGISTER = { digitalOutput: 2, tapeDrive: 3, status: 4, data: 5, digitalInput: 7 };
const OUTPUT = { notReset: 0x04, interruptAndDma: 0x08 };
const STATUS = { busy: 0x10, toProcessor: 0x40, ready: 0x80 };
const ST0 = { equipmentCheck: 0x10, seekEnd: 0x20, abnormal: 0x40, invalid: 0x80, polled: 0xc0 };
const VERSION_82077 = 0x90;

/** `run` returns the bytes of the result phase. */
type Command = { readonly length: number; run(bytes: number[]): number[] | void };

/** An 82077AA floppy disk controller in its PC/AT mode. Seeks take no time. */
export class FloppyController implements Device<FloppyState>, MediaController {
  readonly unit = floppyUnit;
  state = initialFloppyState();
  private readonly transfers: FloppyTransfers;
  /** By the low five bits of the first byte. */
  private readonly commands: Record<number, Command> = {
    0x03: { length: 3, run: (bytes) => this.state.timings.set(bytes.slice(1)) }, // SPECIFY
    0x04: { length: 2, run: ([, select]) => [this.driveStatus(select)] },
    [OPCODE.write]: { length: 9, run: () => this.execute() },
    [OPCODE.read]: { length: 9, run: () => this.execute() },
    0x07: { length: 2, run: ([, select]) => this.recalibrate(select & 3) },
    0x08: { length: 1, run: () => this.senseInterrupt() },
    [OPCODE.readId]: { length: 2, run: () => this.execute() },
    [OPCODE.format]: { length: 6, run: () => this.execute() },
    0x0e: { length: 1, run: () => this.dumpRegisters() },
    0x0f: { length: 3, run: (bytes) => this.seek(bytes) },
    0x10: { length: 1, run: () => [VERSION_82077] },
    0x12: { length: 2, run: () => undefined }, // PERPENDICULAR MODE, which concerns only the heads.
    0x13: { length: 4, run: (bytes) => this.state.configuration.set(bytes.slice(2)) },
    0x14: { length: 1, run: ([code]) => this.lock(code >= 0x80) },
    [OPCODE.verify]: { length: 9, run: () => this.execute() },
  };

  constructor(private readonly wiring: FloppyWiring) {
    this.transfers = new FloppyTransfers({ ...wiring, state: () => this.state, finish: this.finish.bind(this) });
    // Port 0x3F6 between them is the IDE controller's.
    for (const [first, count] of [
      [REGISTER.digitalOutput, 4],
      [REGISTER.digitalInput, 1],
    ]) {
      const write = (offset: number, value: number): void => this.write(first + offset, value);
      const read = (offset: number): number => this.read(first + offset);
      wiring.ports.map(FIRST_PORT + first, count, byteRegisters(read, write));
    }
    wiring.dma.onReady(() => this.transfers.proceed());
  }

  reset(): void {
    this.state = initialFloppyState();
    this.resynchronize();
  }

  resynchronize(): void {
    this.transfers.abandon();
    this.setInterrupt(this.state.interruptPending);
    this.transfers.proceed();
  }

  isMediumLocked(): boolean {
    return false;
  }

  noteMediumChange(unit: number): void {
    this.state.diskChanged |= 1 << unit;
  }

  private read(register: number): number {
    const { state } = this;
    if (register === REGISTER.digitalOutput) return state.digitalOutput;
    if (register === REGISTER.tapeDrive) return state.tapeDrive;
    if (register === REGISTER.digitalInput) return (state.diskChanged >> (state.digitalOutput & 3)) << 7;
    if (register === REGISTER.status) return this.mainStatus();
    if (state.result.length > 0) this.setInterrupt(false);
    return state.result.shift() ?? 0;
  }

  private write(register: number, value: number): void {
    const { state } = this;
    if (register === REGISTER.data) this.writeCommandByte(value);
    else if (register === REGISTER.tapeDrive) state.tapeDrive = value & 3;
    else if (register === REGISTER.digitalOutput) {
      const resetChanged = (state.digitalOutput ^ value) & OUTPUT.notReset;
      state.digitalOutput = value;
      if (resetChanged) this.softReset();
      this.setInterrupt(state.interruptPending);
    } else {
      state.rate = value & 3;
      if (register === REGISTER.status && value & 0x80) this.softReset();
    }
  }

  private mainStatus(): number {
    const { digitalOutput, executing, result, command } = this.state;
    if (!(digitalOutput & OUTPUT.notReset)) return 0;
    if (executing) return STATUS.busy;
    if (result.length > 0) return STATUS.ready | STATUS.toProcessor | STATUS.busy;
    return STATUS.ready | (command.length > 0 ? STATUS.busy : 0);
  }

  /** On leaving reset, the controller polls its four drives and reports on each. */
  private softReset(): void {
    const { state } = this;
    const isReleased = (state.digitalOutput & OUTPUT.notReset) !== 0;
    this.transfers.abandon();
    Object.assign(state, { command: [], result: [], executing: false, writing: undefined });
    state.events = isReleased ? [0, 1, 2, 3].map((drive) => ST0.polled | drive) : [];
    if (!state.locked) state.configuration = initialFloppyState().configuration;
    this.setInterrupt(false);
    this.setInterrupt(isReleased);
  }

  private writeCommandByte(value: number): void {
    const { state } = this;
    if ((this.mainStatus() & ~STATUS.busy) !== STATUS.ready) return;
    const bytes = (state.command = [...state.command, value]);
    const command = this.commands[bytes[0] & OPCODE.mask] ?? { length: 1, run: () => [ST0.invalid] };
    if (bytes.length < command.length) return;
    const result = command.run(bytes.slice(0, command.length));
    if (result) state.result = result;
    if (!state.executing) state.command = [];
  }

  private execute(): void {
    this.state.executing = true;
    this.setInterrupt(false);
    this.transfers.proceed();
  }

  private finish(result: number[]): void {
    Object.assign(this.state, { result, command: [], executing: false, writing: undefined, events: [] });
    this.setInterrupt(true);
  }

  private recalibrate(drive: number): void {
    this.moveHead(drive, 0, this.wiring.drives[drive] ? 0 : ST0.abnormal | ST0.equipmentCheck);
  }

  /** The top two bits make it a RELATIVE SEEK, and say which way. */
  private seek([code, select, value]: number[]): void {
    const relative = this.state.cylinders[select & 3] + (code & 0x40 ? value : -value);
    this.moveHead(select & 3, code & 0x80 ? Math.max(0, relative) : value, 0);
  }

  private moveHead(drive: number, cylinder: number, status0: number): void {
    const { state } = this;
    if (this.wiring.drives[drive]?.medium && cylinder !== state.cylinders[drive]) state.diskChanged &= ~(1 << drive);
    state.cylinders[drive] = cylinder;
    state.events = [ST0.seekEnd | status0 | drive];
    this.setInterrupt(false);
    this.setInterrupt(true);
  }

  private senseInterrupt(): number[] {
    const status0 = this.state.events.shift();
    this.setInterrupt(false);
    return status0 === undefined ? [ST0.invalid] : [status0, this.state.cylinders[status0 & 3]];
  }

  /** ST3. */
  private driveStatus(select: number): number {
    const writeProtected = this.wiring.drives[select & 3]?.medium?.readOnly ? 0x40 : 0;
    const atTrackZero = this.state.cylinders[select & 3] === 0 ? 0x10 : 0;
    return writeProtected | atTrackZero | 0x28 | (select & 7);
  }

  /** While locked, the configuration outlasts a soft reset. */
  private lock(locked: boolean): number[] {
    this.state.locked = locked;
    return [locked ? 0x10 : 0];
  }

  private dumpRegisters(): number[] {
    const { cylinders, timings, locked, configuration } = this.state;
    return [...cylinders, ...timings, 0, locked ? 0x80 : 0, ...configuration];
  }

  private setInterrupt(pending: boolean): void {
    this.state.interruptPending = pending;
    this.wiring.interrupt.set(pending && (this.state.digitalOutput & OUTPUT.interruptAndDma) !== 0);
  }
}
