import type { GuestMemory } from "@vm/pdm";
import { CardStream, formatProblem, type CardStreamSetting, type PcmFormat } from "@vm/pdm-audio";
import { readDma, readDmaWords, writeDma, writeDmaWords, type SoundCardWiring } from "../card.js";
import { codecVolume } from "./codec.js";
import { GLOBAL, INPUT_STREAM_COUNT, STREAMS, type RegisterFile, type StreamRegisters } from "./registers.js";
import { initialStreamState, type HdaState } from "./state.js";

export interface HdaStreamWiring extends SoundCardWiring {
  readonly memory: GuestMemory;
  readonly registers: RegisterFile;
  state(): HdaState;
  isBusMaster(): boolean;
  updateInterrupt(): void;
}

// HD Audio 1.0a §3.3.35 and §3.3.36. Each cause of an interrupt has the same bit in both registers.
const CONTROL = { reset: 0x01, run: 0x02, tagShift: 20 };
const STATUS = { bufferComplete: 0x04, descriptorError: 0x10, causes: 0x1c, fifoReady: 0x20 };
const POSITION_BUFFER_ENABLE = 1;
const ENTRY_SIZE = 16;
const BUFFER_ALIGNMENT = 128;
/** §3.7.1: samples of 20 and 24 bits fill the high end of four bytes. */
const ENCODINGS = ["u8", "s16le", "s32le", "s32le", "s32le"] as const;

/** A stream's DMA engine (§4.5), which goes round a list of buffers until it is stopped. */
export class HdaStream {
  readonly pacer: CardStream;
  private readonly index: number;
  private readonly direction: "output" | "input";
  private readonly own: StreamRegisters;
  private readonly wiring: HdaStreamWiring;

  constructor(index: number, wiring: HdaStreamWiring) {
    this.index = index;
    this.direction = index < INPUT_STREAM_COUNT ? "input" : "output";
    this.own = STREAMS[index];
    this.wiring = wiring;
    this.pacer = new CardStream({
      name: `hda-${this.direction}${index % INPUT_STREAM_COUNT}`,
      audio: wiring.audio,
      clock: wiring.clock,
      state: () => wiring.state().streams[index].pace,
      setting: () => this.setting(),
      bytesLeft: () => this.bytesLeft(),
      transfer: (bytes) => this.transfer(bytes),
    });
  }

  get wantsInterrupt(): boolean {
    const { registers } = this.wiring;
    return registers.has(this.own.STS, registers.get(this.own.CTL) & STATUS.causes);
  }

  followRegisters(): void {
    const { registers } = this.wiring;
    const { CTL, STS } = this.own;
    if (registers.has(CTL, CONTROL.reset)) {
      for (const register of Object.values(this.own)) registers.set(register, register.initial ?? 0);
      registers.set(CTL, CONTROL.reset);
      this.wiring.state().streams[this.index] = initialStreamState();
    }
    if (registers.has(CTL, CONTROL.run) && !this.format()) this.halt("has a format that the card lacks");
    registers.setBits(STS, STATUS.fifoReady, registers.has(CTL, CONTROL.run));
    this.pacer.update();
  }

  private format(): PcmFormat | undefined {
    const word = this.wiring.registers.get(this.own.FMT);
    const rateHz = Math.round(((word & 0x4000 ? 44_100 : 48_000) * (((word >> 11) & 7) + 1)) / (((word >> 8) & 7) + 1));
    const format = { encoding: ENCODINGS[(word >> 4) & 7], rateHz, channels: (word & 0xf) + 1 };
    return formatProblem(format) ? undefined : format;
  }

  private setting(): CardStreamSetting | undefined {
    const { registers } = this.wiring;
    const control = registers.get(this.own.CTL);
    const isHeld = [GLOBAL.SSYNC, GLOBAL.OLD_SSYNC].some((register) => registers.has(register, 1 << this.index));
    const format = control & CONTROL.run && !isHeld && this.wiring.isBusMaster() ? this.format() : undefined;
    if (!format) return undefined;
    const volume = codecVolume(this.wiring.state().codec, this.direction, control >> CONTROL.tagShift);
    // A driver that expects the card to fetch ahead, as Linux does, shifts its interrupts by a tiny first buffer. What
    // lies between the end of its sound and that interrupt is stale, and stays in the FIFO when it stops the stream.
    const { length } = this.entry(0);
    return { direction: this.direction, format, volume, fifoBytes: length < BUFFER_ALIGNMENT ? length : 0 };
  }

  /** §3.6.3. */
  private entry(index: number): { address: number; length: number; interrupts: boolean } {
    const list = this.wiring.registers.address(this.own.BDPL, this.own.BDPU);
    const [low, high, length, flags] = readDmaWords(this.wiring.memory, list + index * ENTRY_SIZE, 4);
    return { address: low + high * 2 ** 32, length, interrupts: (flags & 1) !== 0 };
  }

  private bytesLeft(): number {
    const { entryIndex, entryOffset } = this.wiring.state().streams[this.index];
    return Math.max(0, this.entry(entryIndex).length - entryOffset);
  }

  private transfer(bytes: Uint8Array): boolean {
    const { memory, registers } = this.wiring;
    const state = this.wiring.state().streams[this.index];
    const { address, length, interrupts } = this.entry(state.entryIndex);
    if (length === 0) this.halt("has an empty buffer");
    (this.direction === "output" ? readDma : writeDma)(memory, address + state.entryOffset, bytes);
    this.advancePosition(bytes.length);
    state.entryOffset += bytes.length;
    if (state.entryOffset < length) return false;
    state.entryOffset = 0;
    state.entryIndex = state.entryIndex < (registers.get(this.own.LVI) & 0xff) ? state.entryIndex + 1 : 0;
    if (interrupts) registers.setBits(this.own.STS, STATUS.bufferComplete);
    this.wiring.updateInterrupt();
    return interrupts;
  }

  private advancePosition(byteCount: number): void {
    const { memory, registers } = this.wiring;
    const { LPIB, CBL } = this.own;
    const position = (registers.get(LPIB) + byteCount) % (registers.get(CBL) || 1);
    registers.set(LPIB, position);
    if (registers.has(GLOBAL.DPLBASE, POSITION_BUFFER_ENABLE)) {
      writeDmaWords(memory, registers.address(GLOBAL.DPLBASE, GLOBAL.DPUBASE) + 8 * this.index, [position]);
    }
  }

  private halt(problem: string): void {
    const { registers, log } = this.wiring;
    log.once("hda.stream", `The guest's HD Audio stream ${this.index} ${problem}, and was stopped.`);
    registers.setBits(this.own.STS, STATUS.descriptorError);
    registers.setBits(this.own.STS, STATUS.fifoReady, false);
    registers.setBits(this.own.CTL, CONTROL.run, false);
  }
}
