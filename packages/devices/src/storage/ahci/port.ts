import { BufferPool, type GuestErrorLog, type GuestMemory } from "@vm/pdm";
import type { AtaDrive } from "../ata/command.js";
import { QUEUE_DEPTH } from "../ata/identify.js";
import { initialDriveState, signatureOf, STATUS, type TaskFile } from "../ata/state.js";
import { encodeSetDeviceBits, encodeTaskFile, FIS_TYPE } from "./fis.js";
import { HEADER_SIZE, SlotCommand } from "./slot-command.js";
import type { PortState } from "./state.js";

interface PortWiring {
  readonly memory: GuestMemory;
  readonly log: GuestErrorLog;
  readonly drive: AtaDrive | undefined;
  state(): PortState;
  mayMaster(): boolean;
  updateInterrupt(): void;
}

const REGISTER = {
  commandList: 0x00,
  receivedFis: 0x08,
  interruptStatus: 0x10,
  interruptEnable: 0x14,
  command: 0x18,
  taskFile: 0x20,
  signature: 0x24,
  sataStatus: 0x28,
  sataControl: 0x2c,
  active: 0x34,
  issued: 0x38,
};
const COMMAND = { start: 1, poweredUp: 6, receive: 0x10, receiving: 0x4000, running: 0x8000, writable: 0x0300_0011 };
const EVENT = { registers: 1 << 0, pioSetup: 1 << 1, setDeviceBits: 1 << 3, error: 1 << 30 };
const FIS_OFFSET = { pioSetup: 0x20, registers: 0x40, setDeviceBits: 0x58 };
const LINK_UP = 0x113;
const CONTROL_RESET = 1;
const NO_DRIVE = 0x7f;
const PACKET_FINISHED = 3;

export class AhciPort {
  private readonly running = new Map<number, SlotCommand>();
  private readonly buffers = new BufferPool();

  constructor(private readonly wiring: PortWiring) {}

  initialState(): PortState {
    const { status, error } = signatureOf(this.wiring.drive?.kind);
    const taskFile = this.wiring.drive ? (error << 8) | status : NO_DRIVE;
    const registers = { commandList: 0, receivedFis: 0, interruptStatus: 0, interruptEnable: 0, command: 0 };
    const slots = { active: 0, issued: 0, queued: 0, halted: false };
    return { ...registers, taskFile, sataControl: 0, ...slots, drive: initialDriveState() };
  }

  resynchronize(): void {
    this.abandonCommands();
    this.startCommands();
  }

  read(offset: number): number {
    const { state } = this;
    const { drive } = this.wiring;
    if (offset === REGISTER.command) {
      const receiving = state.command & COMMAND.receive ? COMMAND.receiving : 0;
      return state.command | COMMAND.poweredUp | receiving | (state.command & COMMAND.start ? COMMAND.running : 0);
    }
    if (offset === REGISTER.signature) return { disk: 0x101, cdrom: 0xeb14_0101, none: -1 }[drive?.kind ?? "none"];
    if (offset === REGISTER.sataStatus) return drive && (state.sataControl & 0xf) === 0 ? LINK_UP : 0;
    const name = STORED_REGISTERS.get(offset);
    return name ? state[name] : 0;
  }

  /** @param mask - The bits that the access covers. */
  write(offset: number, bits: number, mask: number): void {
    const { state } = this;
    const merged = (old: number, writable: number): number => (((old & ~mask) | bits) & writable) >>> 0;
    const isStarted = state.command & COMMAND.start;
    if (offset === REGISTER.commandList) state.commandList = merged(state.commandList, ~0x3ff);
    else if (offset === REGISTER.receivedFis) state.receivedFis = merged(state.receivedFis, ~0xff);
    else if (offset === REGISTER.interruptStatus) state.interruptStatus = (state.interruptStatus & ~bits) >>> 0;
    else if (offset === REGISTER.interruptEnable) state.interruptEnable = merged(state.interruptEnable, 0xfdc0_00ff);
    else if (offset === REGISTER.active && isStarted) state.active = (state.active | bits) >>> 0;
    else if (offset === REGISTER.issued && isStarted) state.issued = (state.issued | bits) >>> 0;
    else if (offset === REGISTER.command) this.writeCommand(merged(state.command, COMMAND.writable));
    else if (offset === REGISTER.sataControl) {
      const wasResetting = (state.sataControl & 0xf) === CONTROL_RESET;
      state.sataControl = merged(state.sataControl, 0xfff);
      if (wasResetting && (state.sataControl & 0xf) === 0 && this.wiring.drive) {
        this.dropCommands();
        this.postRegisters(signatureOf(this.wiring.drive.kind));
      }
    }
    this.startCommands();
  }

  startCommands(): void {
    for (let slot = 0; slot < QUEUE_DEPTH; slot++) {
      const { state } = this;
      const isWanted = (state.issued | state.queued) & (1 << slot) && !this.running.has(slot);
      if (isWanted && !state.halted && this.wiring.mayMaster()) this.startCommand(slot);
    }
  }

  private get state(): PortState {
    return this.wiring.state();
  }

  private writeCommand(value: number): void {
    const { state } = this;
    const { drive } = this.wiring;
    const startsReceiving = value & ~state.command & COMMAND.receive;
    state.command = value;
    if (!(value & COMMAND.start)) this.dropCommands();
    if (startsReceiving && drive) this.post("registers", encodeTaskFile(FIS_TYPE.registers, signatureOf(drive.kind)));
  }

  private startCommand(slot: number): void {
    const { state } = this;
    const { memory, drive, log } = this.wiring;
    if (!drive) return;
    const context = { drive, state: state.drive, bus: "serial", log } as const;
    const onEnd = (error: number): void => this.endCommand(slot, command, error);
    const header = state.commandList + slot * HEADER_SIZE;
    const command: SlotCommand = new SlotCommand(memory, this.buffers, header, context, onEnd);
    this.running.set(slot, command);
    if (command.kind === "queued") {
      state.issued = (state.issued & ~(1 << slot)) >>> 0;
      state.queued = (state.queued | (1 << slot)) >>> 0;
    }
    command.start();
  }

  private endCommand(slot: number, command: SlotCommand, error: number): void {
    const { state } = this;
    if (this.running.get(slot) !== command) return;
    this.running.delete(slot);
    const registers = { ...command.registers, error, status: STATUS.ready | (error === 0 ? 0 : STATUS.error) };
    // A failed command keeps its bit, which tells the guest which one it was.
    const finished = error === 0 ? 1 << slot : 0;
    state.issued = (state.issued & ~finished) >>> 0;
    state.queued = (state.queued & ~(1 << slot)) >>> 0;
    if (error !== 0) {
      state.halted = true;
      state.interruptStatus = (state.interruptStatus | EVENT.error) >>> 0;
      this.abandonCommands();
    }
    if (command.kind === "queued") {
      state.active = (state.active & ~finished) >>> 0;
      state.taskFile = (error << 8) | registers.status;
      this.post("setDeviceBits", encodeSetDeviceBits(registers, finished));
    } else if (command.kind === "reset-end") this.postRegisters(signatureOf(this.wiring.drive?.kind));
    else if (command.kind !== "reset-start") {
      if (command.kind === "packet") registers.count = PACKET_FINISHED;
      // Drivers look here for the result of a PIO command.
      if (error === 0) this.post("pioSetup", encodeTaskFile(FIS_TYPE.pioSetup, registers));
      this.postRegisters(registers);
    }
    this.wiring.updateInterrupt();
  }

  private postRegisters(registers: TaskFile): void {
    this.state.taskFile = (registers.error << 8) | registers.status;
    this.post("registers", encodeTaskFile(FIS_TYPE.registers, registers));
  }

  private post(kind: keyof typeof FIS_OFFSET, fis: Uint8Array): void {
    const { state } = this;
    state.interruptStatus = (state.interruptStatus | EVENT[kind]) >>> 0;
    if (state.command & COMMAND.receive && this.wiring.mayMaster()) {
      this.wiring.memory.write(state.receivedFis + FIS_OFFSET[kind], fis);
    }
  }

  private dropCommands(): void {
    this.abandonCommands();
    Object.assign(this.state, { active: 0, issued: 0, queued: 0, halted: false });
  }

  private abandonCommands(): void {
    for (const command of this.running.values()) command.abandon();
    this.running.clear();
  }
}

const STORED_REGISTERS = new Map(
  (
    [
      "commandList",
      "receivedFis",
      "interruptStatus",
      "interruptEnable",
      "taskFile",
      "sataControl",
      "active",
      "issued",
    ] as const
  ).map((name) => [REGISTER[name], name]),
);
