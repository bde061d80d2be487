import type { GuestMemory } from "@vm/pdm";
import { CardStream } from "@vm/pdm-audio";
import { readDma, readDmaWords, writeDma, type SoundCardWiring } from "../card.js";
import { CHANNEL_NAMES, channelSetting } from "./codec.js";
import { DESCRIPTOR_COUNT, initialChannelState, type Ac97State, type ChannelState } from "./state.js";

export interface ChannelWiring extends SoundCardWiring {
  readonly memory: GuestMemory;
  state(): Ac97State;
  isBusMaster(): boolean;
  updateInterrupt(): void;
}

// Intel 82801AA (ICH) datasheet: the native audio bus master registers.
export const CHANNEL_SIZE = 0x10;
const REGISTER = { lastValidIndex: 0x5, status: 0x6, position: 0x8, control: 0xb };
const STATUS = { halted: 0x01, atLastValid: 0x02, lastValidDone: 0x04, bufferDone: 0x08 };
const CONTROL = { run: 0x01, reset: 0x02, lastValidInterrupt: 0x04, completionInterrupt: 0x10, enables: 0x1c };
const DESCRIPTOR_SIZE = 8;
const SAMPLE_SIZE = 2;

/** One DMA engine. It works through a ring of 32 buffers up to the last valid one, and waits there in silence. */
export class Ac97Channel {
  readonly pacer: CardStream;
  private readonly index: number;
  private readonly wiring: ChannelWiring;

  constructor(index: number, wiring: ChannelWiring) {
    this.index = index;
    this.wiring = wiring;
    this.pacer = new CardStream({
      name: `ac97-${CHANNEL_NAMES[index]}`,
      audio: wiring.audio,
      clock: wiring.clock,
      state: () => this.state.pace,
      setting: () => (this.isRunning ? channelSetting(wiring.state().codec, CHANNEL_NAMES[index]) : undefined),
      bytesLeft: () => (this.state.phase === "busy" ? this.state.bytesLeft : Infinity),
      transfer: (bytes) => this.transfer(bytes),
    });
  }

  get wantsInterrupt(): boolean {
    const { causes, control } = this.state;
    const isLastValid = causes & STATUS.lastValidDone && control & CONTROL.lastValidInterrupt;
    return Boolean(isLastValid || (causes & STATUS.bufferDone && control & CONTROL.completionInterrupt));
  }

  readByte(offset: number): number {
    if (offset === REGISTER.position) this.pacer.poll();
    const { listAddress, currentIndex, lastValidIndex, prefetchedIndex, control, causes, phase, bytesLeft } =
      this.state;
    const isHalted = !(control & CONTROL.run) || phase !== "busy";
    const status = causes | (isHalted ? STATUS.halted : 0) | (phase === "finished" ? STATUS.atLastValid : 0);
    const words = [
      listAddress,
      currentIndex | (lastValidIndex << 8) | (status << 16),
      (bytesLeft / SAMPLE_SIZE) | (prefetchedIndex << 16) | (control << 24),
    ];
    return (words[offset >> 2] ?? 0) >>> (8 * (offset & 3));
  }

  writeByte(offset: number, value: number): void {
    const { state } = this;
    if (offset < 4) {
      const merged = (state.listAddress & ~(0xff << (8 * offset))) | (value << (8 * offset));
      state.listAddress = (merged & -DESCRIPTOR_SIZE) >>> 0;
    } else if (offset === REGISTER.lastValidIndex) state.lastValidIndex = value % DESCRIPTOR_COUNT;
    else if (offset === REGISTER.status) state.causes &= ~value;
    else if (offset === REGISTER.control && value & CONTROL.reset) {
      Object.assign(state, initialChannelState(), { control: state.control & CONTROL.enables });
    } else if (offset === REGISTER.control) state.control = value & (CONTROL.run | CONTROL.enables);
  }

  followRegisters(): void {
    const { phase, currentIndex, lastValidIndex } = this.state;
    const hasWork = phase === "empty" || (phase === "finished" && currentIndex !== lastValidIndex);
    if (this.isRunning && hasWork) this.fetchDescriptor();
    this.pacer.update();
  }

  private get state(): ChannelState {
    return this.wiring.state().channels[this.index];
  }

  private get isRunning(): boolean {
    return (this.state.control & CONTROL.run) !== 0 && this.wiring.isBusMaster();
  }

  private fetchDescriptor(): void {
    const { state } = this;
    state.currentIndex = state.prefetchedIndex;
    state.prefetchedIndex = (state.currentIndex + 1) % DESCRIPTOR_COUNT;
    const place = state.listAddress + DESCRIPTOR_SIZE * state.currentIndex;
    const [address, flagsAndLength] = readDmaWords(this.wiring.memory, place, 2);
    state.phase = "busy";
    state.bufferAddress = address - (address % SAMPLE_SIZE);
    state.bytesLeft = (flagsAndLength & 0xffff) * SAMPLE_SIZE;
    state.interruptsWhenDone = flagsAndLength >>> 31 === 1;
  }

  private transfer(bytes: Uint8Array): boolean {
    const { state } = this;
    if (state.phase !== "busy") {
      bytes.fill(0);
      return false;
    }
    (CHANNEL_NAMES[this.index] === "output" ? readDma : writeDma)(this.wiring.memory, state.bufferAddress, bytes);
    state.bufferAddress = (state.bufferAddress + bytes.length) >>> 0;
    state.bytesLeft -= bytes.length;
    if (state.bytesLeft > 0) return false;
    const isLast = state.currentIndex === state.lastValidIndex;
    const causes = (state.interruptsWhenDone ? STATUS.bufferDone : 0) | (isLast ? STATUS.lastValidDone : 0);
    state.causes |= causes;
    if (isLast) state.phase = "finished";
    else this.fetchDescriptor();
    this.wiring.updateInterrupt();
    return causes !== 0;
  }
}
