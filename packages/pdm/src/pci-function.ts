import type { Fields } from "@vm/ssm";
import type { GuestMemory, MemoryBlock } from "./guest-memory.js";
import type { InterruptLine } from "./interrupt-line.js";
import type { AccessSize, Mapping, PortBus, RegisterHandler } from "./port-bus.js";

/** What a PCI function is plugged into. */
export interface PciSlot {
  readonly memory: GuestMemory;
  readonly ports: PortBus;
  /** The function's INTA# pin: level-triggered, and high while asserted. */
  readonly interrupt: InterruptLine;
  /** The addresses that the host bridge passes to PCI. A BAR outside them does not decode. By default, all of 4 GiB. */
  readonly memoryWindow?: { readonly start: number; readonly end: number };
}

/** A 32-bit base address register. Sizes are powers of two: at least 4 ports, or 16 bytes of memory. */
export type PciBar =
  | { readonly kind: "ports"; readonly size: number; readonly handler: RegisterHandler }
  | { readonly kind: "mmio"; readonly size: number; readonly handler: RegisterHandler; readonly prefetchable?: boolean }
  | { readonly kind: "memory"; readonly block: MemoryBlock; readonly prefetchable?: boolean };

/** Device-specific bytes of configuration space. Their current values are in {@link PciFunction.state}. */
export interface PciRegisters {
  /** The values after a reset. Their number is the size of the range. */
  readonly initial: ArrayLike<number>;
  /** For each byte, the bits that the guest can change. By default, none. */
  readonly writable?: ArrayLike<number>;
  /** Called before the guest reads the range, so that the device can refresh `bytes`, its live contents. */
  beforeRead?(bytes: Uint8Array, offset: number, size: number): void;
  /** Called after the guest wrote to the range. A reset or a restore does not call it. */
  afterWrite?(bytes: Uint8Array, offset: number, size: number): void;
}

/** An entry of the capability list. Its registers are those after the ID and the link, so offset 0 is its third byte. */
export interface PciCapability extends PciRegisters {
  readonly id: number;
}

export interface PciDescription {
  readonly vendorId: number;
  readonly deviceId: number;
  /** Class, subclass and programming interface, as in 0x010180. */
  readonly classCode: number;
  readonly revision?: number;
  readonly subsystemVendorId?: number;
  readonly subsystemId?: number;
  readonly multifunction?: boolean;
  /** Whether the function uses INTA#. */
  readonly hasInterrupt?: boolean;
  /** Up to six, with `undefined` for one that is not implemented. */
  readonly bars?: readonly (PciBar | undefined)[];
  /** Its size is a power of two. */
  readonly expansionRom?: MemoryBlock;
  /** Registers at fixed offsets, from 0x40 up. */
  readonly registers?: readonly (PciRegisters & { readonly offset: number })[];
  /** Laid out in order, after the fixed registers. */
  readonly capabilities?: readonly PciCapability[];
  /** Called after the guest changed the command register, which holds the bus-master bit. */
  onCommandChange?(): void;
}

/** All that a guest can see of a function's configuration. The level of INTA# is bit 3 of the status register. */
export interface PciFunctionState {
  readonly config: Uint8Array;
}

// PCI Local Bus 3.0 §6.1: the type 0 header.
const CONFIG_SIZE = 256;
const HEADER_SIZE = 0x40;
const COMMAND = 0x04;
const STATUS = 0x06;
const CACHE_LINE_SIZE = 0x0c;
const FIRST_BAR = 0x10;
const ROM_BAR = 0x30;
const CAPABILITY_POINTER = 0x34;
const INTERRUPT_LINE = 0x3c;
const BAR_COUNT = 6;

const COMMAND_PORTS = 1 << 0;
const COMMAND_MEMORY = 1 << 1;
const COMMAND_BUS_MASTER = 1 << 2;
const COMMAND_SERR = 1 << 8;
const COMMAND_INTERRUPT_DISABLE = 1 << 10;
const STATUS_INTERRUPT = 1 << 3;
const STATUS_CAPABILITIES = 1 << 4;
const ROM_ENABLE = 1;

type PlacedRegisters = { readonly offset: number; readonly registers: PciRegisters };

/** A function's configuration space. Its BARs map themselves on the buses as the guest programs them. */
export class PciFunction implements RegisterHandler {
  /** Describes {@link PciFunction.state} in a unit: `fields: { ...PciFunction.fields, more }`. */
  static readonly fields = { config: { type: "bytes", length: CONFIG_SIZE } } as const satisfies Fields;
  readonly state: PciFunctionState = { config: new Uint8Array(CONFIG_SIZE) };
  private readonly view = new DataView(this.state.config.buffer);
  private readonly initial = new Uint8Array(CONFIG_SIZE);
  private readonly writable = new Uint8Array(CONFIG_SIZE);
  private readonly placed: PlacedRegisters[] = [];
  /** By the offset of the register that holds the address. */
  private readonly decoded = new Map<number, { address: number; mapping: Mapping }>();
  private readonly slot: PciSlot;
  private readonly description: PciDescription;

  constructor(slot: PciSlot, description: PciDescription) {
    this.slot = slot;
    this.description = description;
    this.layOutHeader();
    this.layOutDeviceRegisters();
    this.state.config.set(this.initial);
  }

  /** A device starts no DMA while this is false. */
  get busMasterEnabled(): boolean {
    return (this.command & COMMAND_BUS_MASTER) !== 0;
  }

  /** Asks for an interrupt, or stops asking. The pin follows unless the guest has disabled it. */
  setInterrupt(asserted: boolean): void {
    const { config } = this.state;
    config[STATUS] = asserted ? config[STATUS] | STATUS_INTERRUPT : config[STATUS] & ~STATUS_INTERRUPT;
    this.driveInterruptPin();
  }

  /** A configuration read. Bytes past the end read as ones. */
  read(offset: number, size: AccessSize): number {
    this.notify("beforeRead", offset, size);
    let value = 0;
    for (let i = 0; i < size; i++) value |= (this.state.config[offset + i] ?? 0xff) << (8 * i);
    return value >>> 0;
  }

  /** A configuration write. */
  write(offset: number, size: AccessSize, value: number): void {
    const command = this.command;
    for (let i = 0; i < size && offset + i < CONFIG_SIZE; i++) {
      const mask = this.writable[offset + i];
      this.state.config[offset + i] = (this.state.config[offset + i] & ~mask) | ((value >>> (8 * i)) & mask);
    }
    if (offset < HEADER_SIZE) this.followHeader();
    if (command !== this.command) this.description.onCommandChange?.();
    this.notify("afterWrite", offset, size);
  }

  /** Returns to the power-on values, which unmaps every BAR and releases the interrupt. */
  reset(): void {
    this.state.config.set(this.initial);
    this.followHeader();
  }

  /** Takes from a saved state the bits that a guest can write and the interrupt's level, then maps the BARs again. */
  restore(saved: PciFunctionState): void {
    const asserted = (saved.config[STATUS] & STATUS_INTERRUPT) !== 0;
    this.state.config.set(this.writable.map((mask, i) => (this.initial[i] & ~mask) | (saved.config[i] & mask)));
    this.setInterrupt(asserted);
    this.followHeader();
  }

  private get command(): number {
    return this.view.getUint16(COMMAND, true);
  }

  private layOutHeader(): void {
    const { vendorId, deviceId, classCode, revision = 0, bars = [], expansionRom } = this.description;
    const initial = new DataView(this.initial.buffer);
    const writable = new DataView(this.writable.buffer);
    initial.setUint16(0x00, vendorId, true);
    initial.setUint16(0x02, deviceId, true);
    initial.setUint32(0x08, (classCode << 8) | revision, true);
    initial.setUint8(0x0e, this.description.multifunction ? 0x80 : 0);
    initial.setUint16(0x2c, this.description.subsystemVendorId ?? 0, true);
    initial.setUint16(0x2e, this.description.subsystemId ?? 0, true);
    initial.setUint8(0x3d, this.description.hasInterrupt ? 1 : 0);
    const commands = COMMAND_PORTS | COMMAND_MEMORY | COMMAND_BUS_MASTER | COMMAND_SERR | COMMAND_INTERRUPT_DISABLE;
    writable.setUint16(COMMAND, commands, true);
    writable.setUint16(CACHE_LINE_SIZE, 0xffff, true); // With the latency timer.
    writable.setUint8(INTERRUPT_LINE, 0xff);
    if (bars.length > BAR_COUNT) throw new RangeError(`A PCI function has up to six BARs, not ${bars.length}.`);
    bars.forEach((bar, index) => {
      if (!bar) return;
      const type = bar.kind === "ports" ? 0b0001 : bar.prefetchable ? 0b1000 : 0;
      initial.setUint32(FIRST_BAR + 4 * index, type, true);
      writable.setUint32(FIRST_BAR + 4 * index, addressMask(barSize(bar), bar.kind === "ports" ? 4 : 16), true);
    });
    if (expansionRom) writable.setUint32(ROM_BAR, addressMask(expansionRom.bytes.length, 2048) | ROM_ENABLE, true);
  }

  private layOutDeviceRegisters(): void {
    let free = HEADER_SIZE;
    const place = (offset: number, registers: PciRegisters): void => {
      const end = offset + registers.initial.length;
      if (offset < HEADER_SIZE || end > CONFIG_SIZE) {
        throw new RangeError(`Registers from ${offset} to ${end} do not fit between a PCI header and offset 256.`);
      }
      this.initial.set(registers.initial, offset);
      this.writable.subarray(offset, end).set(registers.writable ?? []);
      this.placed.push({ offset, registers });
      free = Math.max(free, (end + 3) & ~3);
    };
    for (const registers of this.description.registers ?? []) place(registers.offset, registers);
    let link = CAPABILITY_POINTER;
    for (const capability of this.description.capabilities ?? []) {
      this.initial[STATUS] |= STATUS_CAPABILITIES;
      this.initial[link] = free;
      this.initial[free] = capability.id;
      link = free + 1;
      place(free + 2, capability);
    }
  }

  private notify(event: "beforeRead" | "afterWrite", offset: number, size: number): void {
    for (const { offset: start, registers } of this.placed) {
      const end = start + registers.initial.length;
      const first = Math.max(offset, start);
      const count = Math.min(offset + size, end) - first;
      if (count > 0) registers[event]?.(this.state.config.subarray(start, end), first - start, count);
    }
  }

  private followHeader(): void {
    const { bars = [], expansionRom } = this.description;
    bars.forEach((bar, index) => {
      if (bar) this.decode(FIRST_BAR + 4 * index, bar, true);
    });
    if (expansionRom) {
      this.decode(ROM_BAR, { kind: "memory", block: expansionRom }, (this.state.config[ROM_BAR] & ROM_ENABLE) !== 0);
    }
    this.driveInterruptPin();
  }

  private decode(register: number, bar: PciBar, enabled: boolean): void {
    const { memory, ports, memoryWindow = { start: 1, end: 2 ** 32 - 1 } } = this.slot;
    const size = barSize(bar);
    const address = (this.view.getUint32(register, true) & -size) >>> 0;
    const [commandBit, window] =
      bar.kind === "ports" ? [COMMAND_PORTS, { start: 1, end: 0x10000 }] : [COMMAND_MEMORY, memoryWindow];
    const decodes =
      enabled && (this.command & commandBit) !== 0 && address >= window.start && address + size <= window.end;
    const current = this.decoded.get(register);
    if (decodes && current?.address === address) return;
    current?.mapping.unmap();
    this.decoded.delete(register);
    if (!decodes) return;
    let mapping: Mapping;
    if (bar.kind === "ports") mapping = ports.map(address, size, bar.handler);
    else if (bar.kind === "mmio") mapping = memory.mapMmio(address, size, bar.handler);
    else mapping = memory.map(address, bar.block, { readOnly: register === ROM_BAR });
    this.decoded.set(register, { address, mapping });
  }

  private driveInterruptPin(): void {
    const asserted = (this.state.config[STATUS] & STATUS_INTERRUPT) !== 0;
    this.slot.interrupt.set(asserted && (this.command & COMMAND_INTERRUPT_DISABLE) === 0);
  }
}

function barSize(bar: PciBar): number {
  return bar.kind === "memory" ? bar.block.bytes.length : bar.size;
}

function addressMask(size: number, minimum: number): number {
  if (size < minimum || !Number.isInteger(Math.log2(size))) {
    throw new RangeError(`The size of a BAR is a power of two from ${minimum} up, not ${size}.`);
  }
  return -size >>> 0;
}
