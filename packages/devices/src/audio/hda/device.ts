import { PciFunction, type AccessSize, type GuestMemory, type PciSlot } from "@vm/pdm";
import type { Device } from "../../device.js";
import { EMULATED_SUBSYSTEM, type SoundCardWiring } from "../card.js";
import { initialCodecState } from "./codec.js";
import { followPointerResets, runCommandRing, runImmediateCommand } from "./commands.js";
import { CLEARABLE, GLOBAL, RegisterFile, REGISTERS_SIZE, STREAMS, WRITABLE } from "./registers.js";
import { hdaUnit, initialHdaState, type HdaState } from "./state.js";
import { HdaStream } from "./stream.js";

const { GCTL, WAKEEN, STATESTS, GSTS, INTCTL, INTSTS, WALCLK, RIRBCTL, RIRBSTS } = GLOBAL;
const BAR_SIZE = 0x4000;
/** §3.3.45: the clock and the positions can be read again this far up. */
const ALIAS_OFFSET = 0x2000;
const CONTROL = { outOfReset: 0x01, flush: 0x02 };
const FLUSH_DONE = 0x02;
const INTERRUPT = { controller: 1 << 30, global: 1 << 31 };
const FIRST_CODEC = 0x01;
const WALL_CLOCK_TICK_NS = 1e9 / 24e6;

/** The Intel High Definition Audio controller of the ICH6, with one codec. */
export class Hda implements Device {
  readonly pci: PciFunction;
  readonly unit: Device["unit"] = hdaUnit;
  private hda: HdaState;
  private readonly memory: GuestMemory;
  private readonly wiring: SoundCardWiring;
  private readonly registers = new RegisterFile(() => this.hda.registers);
  private readonly streams: readonly HdaStream[];

  constructor(slot: PciSlot, wiring: SoundCardWiring) {
    this.memory = slot.memory;
    this.wiring = wiring;
    this.pci = new PciFunction(slot, {
      ...EMULATED_SUBSYSTEM,
      vendorId: 0x8086,
      deviceId: 0x2668,
      classCode: 0x04_03_00,
      revision: 1,
      hasInterrupt: true,
      bars: [{ kind: "mmio", size: BAR_SIZE, handler: { read: this.read.bind(this), write: this.write.bind(this) } }],
      // HDCTL: the link runs in HD Audio mode, not in AC'97 mode.
      registers: [{ offset: 0x40, initial: [0x01] }],
      onCommandChange: () => this.followRegisters(),
    });
    this.hda = initialHdaState(this.pci.state.config);
    const streamWiring = {
      ...wiring,
      memory: slot.memory,
      registers: this.registers,
      state: (): HdaState => this.hda,
      isBusMaster: (): boolean => this.pci.busMasterEnabled,
      updateInterrupt: (): void => this.updateInterrupt(),
    };
    this.streams = STREAMS.map((_, index) => new HdaStream(index, streamWiring));
  }

  get state(): object {
    return this.hda;
  }

  set state(state: object) {
    this.hda = state as HdaState;
  }

  reset(): void {
    this.pci.reset();
    this.hda = initialHdaState(this.pci.state.config);
    this.resynchronize();
  }

  resynchronize(): void {
    this.pci.restore(this.hda);
    this.hda.config = this.pci.state.config;
    for (const { pacer } of this.streams) pacer.update();
    this.updateInterrupt();
  }

  private read(barOffset: number, size: AccessSize): number {
    const offset = barOffset % ALIAS_OFFSET;
    if ((offset & ~3) === WALCLK.offset) this.updateWallClock();
    this.streams[STREAMS.findIndex(({ LPIB }) => LPIB.offset === offset)]?.pacer.poll();
    return this.registers.get({ offset, size });
  }

  private write(offset: number, size: AccessSize, value: number): void {
    const { registers } = this;
    const wasOutOfReset = registers.has(GCTL, CONTROL.outOfReset);
    // §3.3.7: while the controller is in reset, it takes no write past the wake-up registers.
    const end = Math.min(offset + size, wasOutOfReset ? REGISTERS_SIZE : GSTS.offset);
    for (let at = offset, bytes = this.hda.registers; at < end; at++) {
      const byte = value >>> (8 * (at - offset));
      bytes[at] = (bytes[at] & ~WRITABLE[at] & ~(byte & CLEARABLE[at])) | (byte & WRITABLE[at]);
    }
    const isOutOfReset = registers.has(GCTL, CONTROL.outOfReset);
    if (wasOutOfReset && !isOutOfReset) this.resetLink();
    if (!wasOutOfReset && isOutOfReset) registers.setBits(STATESTS, FIRST_CODEC);
    this.followRegisters();
  }

  private resetLink(): void {
    const { config, codec } = this.hda;
    const wakeEnable = this.registers.get(WAKEEN);
    this.hda = { ...initialHdaState(config), codec: initialCodecState(codec) };
    this.registers.set(WAKEEN, wakeEnable);
  }

  private followRegisters(): void {
    const { registers } = this;
    if (registers.has(GCTL, CONTROL.flush)) registers.setBits(GSTS, FLUSH_DONE);
    registers.setBits(GCTL, CONTROL.flush, false);
    followPointerResets(registers);
    if (this.pci.busMasterEnabled) runCommandRing(registers, this.memory, this.hda.codec);
    runImmediateCommand(registers, this.hda.codec);
    for (const stream of this.streams) stream.followRegisters();
    this.updateInterrupt();
  }

  /**
   * The counter shares its crystal with the samples, so it waits for streams that the host has delayed. Drivers would
   * otherwise take the interrupts of a stream that catches up to be too early, and drop them.
   */
  private updateWallClock(): void {
    for (const { pacer } of this.streams) pacer.poll();
    const { hda } = this;
    const streamTimes = hda.streams.filter(({ pace }) => pace.running).map(({ pace }) => pace.movedUntilNs);
    hda.wallClockNs = Math.max(hda.wallClockNs, Math.floor(Math.min(this.wiring.clock.now(), ...streamTimes)));
    this.registers.set(WALCLK, Math.floor(hda.wallClockNs / WALL_CLOCK_TICK_NS) % 2 ** 32);
  }

  /** §3.5. */
  private updateInterrupt(): void {
    const { registers } = this;
    const isController =
      registers.has(RIRBSTS, registers.get(RIRBCTL)) || registers.has(STATESTS, registers.get(WAKEEN));
    const causes = this.streams.reduce(
      (bits, stream, index) => bits | (Number(stream.wantsInterrupt) << index),
      isController ? INTERRUPT.controller : 0,
    );
    registers.set(INTSTS, causes && causes | INTERRUPT.global);
    this.pci.setInterrupt(registers.has(INTCTL, INTERRUPT.global) && registers.has(INTCTL, causes));
  }
}
