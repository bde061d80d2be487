import type { GuestMemory, IsaDmaChannel, IsaDmaTransfer, PortBus } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import { initialIsaDmaState, type IsaDmaChannelState, isaDmaUnit, type IsaDmaState } from "./state.js";

const REGISTER = {
  command: 8,
  request: 9,
  mask: 10,
  mode: 11,
  clearFlipFlop: 12,
  masterClear: 13,
  clearMasks: 14,
  masks: 15,
};
const COMMAND_DISABLE = 0x04;
const MODE = { direction: 0x0c, toMemory: 0x04, autoInitialise: 0x10, decrement: 0x20 };
const PAGE_OF_CHANNEL = [0x7, 0x3, 0x1, 0x2, 0xf, 0xb, 0x9, 0xa];

/** The PC's two 8237A DMA controllers and their page registers. */
export class IsaDma implements Device<IsaDmaState> {
  state = initialIsaDmaState();
  readonly unit: Device<IsaDmaState>["unit"] = isaDmaUnit;
  private readonly memory: GuestMemory;
  private readonly readyListeners = new Map<number, () => void>();

  constructor(wiring: { ports: PortBus; memory: GuestMemory }) {
    this.memory = wiring.memory;
    // The second controller sits on every other port.
    [0x00, 0xc0].forEach((firstPort, controller) => {
      const read = (offset: number): number => this.readRegister(controller, offset >> controller);
      const write = (offset: number, value: number): void =>
        this.writeAndNotify(controller, offset >> controller, value);
      wiring.ports.map(firstPort, 16 << controller, byteRegisters(read, write));
    });
    const writePage = (offset: number, value: number): void => void (this.state.pages[offset] = value);
    wiring.ports.map(
      0x80,
      16,
      byteRegisters((offset) => this.state.pages[offset], writePage),
    );
  }

  /** One of channels 0 to 7, for a device to use. Channel 4 cascades the controllers. */
  channel(number: number): IsaDmaChannel {
    const isReady = (): boolean => this.isReady(number);
    return {
      get ready(): boolean {
        return isReady();
      },
      read: (target) => this.transfer(number, target, (address, part) => this.memory.read(address, part)),
      write: (source) =>
        this.transfer(number, source, (address, part) => {
          // A verify transfer counts without touching memory.
          if ((this.state.channels[number].mode & MODE.direction) === MODE.toMemory) this.memory.write(address, part);
        }),
      setRequest: (high) => void (this.state.channels[number].requested = high),
      onReady: (listener) => void this.readyListeners.set(number, listener),
    };
  }

  reset(): void {
    this.state = initialIsaDmaState();
  }

  resynchronize(): void {
    // Nothing is derived from the state.
  }

  private isReady(number: number): boolean {
    return !this.state.channels[number].masked && !(this.state.controllers[number >> 2].command & COMMAND_DISABLE);
  }

  private transfer(
    number: number,
    bytes: Uint8Array,
    move: (address: number, part: Uint8Array) => void,
  ): IsaDmaTransfer {
    const channel = this.state.channels[number];
    const unit = number < 4 ? 1 : 2;
    const page = (this.state.pages[PAGE_OF_CHANNEL[number]] & -unit) << 16;
    const step = channel.mode & MODE.decrement ? -1 : 1;
    let bytesMoved = 0;
    let terminalCount = false;
    while (this.isReady(number) && bytesMoved + unit <= bytes.length) {
      // The address wraps within its page.
      const adjacent = step < 0 ? 1 : 0x10000 - channel.address;
      const units = Math.min(Math.floor((bytes.length - bytesMoved) / unit), channel.count + 1, adjacent);
      move(page + channel.address * unit, bytes.subarray(bytesMoved, bytesMoved + units * unit));
      bytesMoved += units * unit;
      const finished = units > channel.count;
      channel.address = (channel.address + step * units) & 0xffff;
      channel.count = (channel.count - units) & 0xffff;
      if (finished) finishBlock(channel);
      terminalCount ||= finished;
    }
    return { bytesMoved, terminalCount };
  }

  private channelsOf(controller: number): IsaDmaChannelState[] {
    return this.state.channels.slice(4 * controller, 4 * controller + 4);
  }

  /** The shift of the byte that this access reaches in a 16-bit register. */
  private toggleFlipFlop(controller: number): number {
    const state = this.state.controllers[controller];
    state.highByteNext = !state.highByteNext;
    return state.highByteNext ? 0 : 8;
  }

  private readRegister(controller: number, register: number): number {
    const channels = this.channelsOf(controller);
    const bits = (flag: "masked" | "requested" | "reachedTerminalCount"): number =>
      channels.reduce((value, channel, index) => value | (Number(channel[flag]) << index), 0);
    if (register < 8)
      return channels[register >> 1][register & 1 ? "count" : "address"] >> this.toggleFlipFlop(controller);
    if (register === REGISTER.masks) return bits("masked");
    if (register !== REGISTER.command) return 0;
    const status = bits("reachedTerminalCount") | (bits("requested") << 4);
    for (const channel of channels) channel.reachedTerminalCount = false;
    return status;
  }

  private writeAndNotify(controller: number, register: number, value: number): void {
    const waiting = [...this.readyListeners].filter(([number]) => !this.isReady(number));
    this.writeRegister(controller, register, value);
    for (const [number, listener] of waiting) if (this.isReady(number)) listener();
  }

  private writeRegister(controller: number, register: number, value: number): void {
    const state = this.state.controllers[controller];
    const channels = this.channelsOf(controller);
    const setMasks = (masks: number): void =>
      channels.forEach((channel, index) => (channel.masked = (masks & (1 << index)) !== 0));
    if (register < 8) {
      const channel = channels[register >> 1];
      const shift = this.toggleFlipFlop(controller);
      const merged = (old: number): number => (old & ~(0xff << shift)) | (value << shift);
      if (register & 1) channel.count = channel.baseCount = merged(channel.baseCount);
      else channel.address = channel.baseAddress = merged(channel.baseAddress);
    } else if (register === REGISTER.masterClear) {
      Object.assign(state, { command: 0, highByteNext: false });
      for (const channel of channels) channel.reachedTerminalCount = false;
      setMasks(0xf);
    } else if (register === REGISTER.command) state.command = value;
    else if (register === REGISTER.request) channels[value & 3].requested = (value & 4) !== 0;
    else if (register === REGISTER.mask) channels[value & 3].masked = (value & 4) !== 0;
    else if (register === REGISTER.mode) channels[value & 3].mode = value;
    else if (register === REGISTER.clearFlipFlop) state.highByteNext = false;
    else setMasks(register === REGISTER.clearMasks ? 0 : value);
  }
}

function finishBlock(channel: IsaDmaChannelState): void {
  channel.reachedTerminalCount = true;
  if (channel.mode & MODE.autoInitialise) {
    channel.address = channel.baseAddress;
    channel.count = channel.baseCount;
  } else {
    channel.masked = true;
  }
}
