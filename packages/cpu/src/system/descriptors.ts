import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { highHalf, highHalfAfter, joinHalves, lowHalf } from "../mmu/halves.js";
import { ATTRIBUTE, GDTR, LDTR } from "../state/architecture.js";
import { selectorFault } from "./fault.js";

/** The types of system descriptors. In IA-32e mode the 32-bit ones are the 64-bit ones. Intel SDM vol. 3A, §3.5. */
export const SYSTEM_TYPE = {
  TSS_16: 1,
  LDT: 2,
  BUSY_TSS_16: 3,
  CALL_GATE_16: 4,
  TASK_GATE: 5,
  INTERRUPT_GATE_16: 6,
  TRAP_GATE_16: 7,
  TSS: 9,
  BUSY_TSS: 11,
  CALL_GATE: 12,
  INTERRUPT_GATE: 14,
  TRAP_GATE: 15,
} as const;

export const TSS_BUSY = 2;

/** A null selector has index 0 in the GDT. */
export function isNull(selector: number): boolean {
  return (selector & 0xfffc) === 0;
}

export function isLocal(selector: number): boolean {
  return (selector & 4) !== 0;
}

/** The requested privilege level. */
export function rpl(selector: number): number {
  return selector & 3;
}

/** The first eight bytes of an entry of the GDT, the LDT or the IDT. Intel SDM vol. 3A, figure 3-8. */
export class Descriptor {
  readonly low: number;
  readonly high: number;
  private readonly table: bigint;
  private readonly offset: number;

  /** @param table - Its linear address. */
  constructor(core: Core, table: bigint, offset: number) {
    const start = lowHalf(table);
    const pointer = core.linear.readAt((start + offset) | 0, highHalfAfter(start, highHalf(table), offset), 8, 0);
    this.table = table;
    this.offset = offset;
    this.low = core.state.view.getInt32(pointer, true);
    this.high = core.state.view.getInt32(pointer + 4, true);
  }

  /** Its linear address. */
  get address(): bigint {
    return this.table + BigInt(this.offset);
  }

  get attributes(): number {
    return (this.high >> 8) & 0xf0ff;
  }

  get dpl(): number {
    return (this.attributes >> ATTRIBUTE.DPL_SHIFT) & 3;
  }

  get isPresent(): boolean {
    return this.has(ATTRIBUTE.PRESENT);
  }

  /** One of `SYSTEM_TYPE`. Code and data segments give 16 or more. */
  get systemType(): number {
    return this.attributes & (ATTRIBUTE.NOT_SYSTEM | ATTRIBUTE.TYPE);
  }

  get isCode(): boolean {
    return this.has(ATTRIBUTE.NOT_SYSTEM | ATTRIBUTE.CODE);
  }

  get isConforming(): boolean {
    return this.isCode && this.has(ATTRIBUTE.CONFORMING);
  }

  get isReadable(): boolean {
    return this.has(ATTRIBUTE.NOT_SYSTEM) && (!this.isCode || this.has(ATTRIBUTE.READABLE));
  }

  get isWritable(): boolean {
    return !this.isCode && this.has(ATTRIBUTE.NOT_SYSTEM | ATTRIBUTE.WRITABLE);
  }

  get limit(): number {
    const limit = (this.low & 0xffff) | (this.high & 0xf_0000);
    return this.has(ATTRIBUTE.GRANULAR) ? limit * 0x1000 + 0xfff : limit;
  }

  get gateSelector(): number {
    return this.low >>> 16;
  }

  /** A 16-bit gate has only the low word of the offset. */
  get gateOffset(): bigint {
    return joinHalves((this.low & 0xffff) | (this.systemType & 8 ? this.high & 0xffff_0000 : 0), 0);
  }

  has(attributes: number): boolean {
    return (this.attributes & attributes) === attributes;
  }

  /** Code at this privilege level may use it through this selector, as it would a data segment. */
  isVisible(cpl: number, selector: number): boolean {
    return this.isConforming || this.dpl >= Math.max(cpl, rpl(selector));
  }

  toSegment(selector: number): SegmentState {
    const base = (this.low >>> 16) | ((this.high & 0xff) << 16) | (this.high & 0xff00_0000);
    return { selector, base: joinHalves(base, 0), limit: this.limit, attributes: this.attributes };
  }
}

/** The entry, or `undefined` if it lies outside its table. */
export function findDescriptor(core: Core, selector: number): Descriptor | undefined {
  const { state } = core;
  const table = isLocal(selector) ? LDTR : GDTR;
  if (table === LDTR && !(state.attributes(LDTR) & ATTRIBUTE.PRESENT)) return undefined;
  if ((selector | 7) > state.limit(table)) return undefined;
  return new Descriptor(core, state.base(table), selector & ~7);
}

/** Raises `vector` for a selector that is null or lies outside its table. */
export function readDescriptor(core: Core, selector: number, vector: number): Descriptor {
  const descriptor = isNull(selector) ? undefined : findDescriptor(core, selector);
  if (!descriptor) throw selectorFault(vector, selector);
  return descriptor;
}

/** The upper half of the base or offset in a 16-byte system descriptor of IA-32e mode, already shifted. */
export function readUpperHalf(core: Core, selector: number, vector: number): bigint {
  const upper = findDescriptor(core, selector + 8);
  if (upper?.systemType !== 0) throw selectorFault(vector, selector);
  return BigInt(upper.low >>> 0) << 32n;
}

/** Changes the byte that holds the type, in the table. */
export function writeType(core: Core, descriptor: Descriptor, attributes: number): void {
  core.linear.writeSystem(descriptor.address + 5n, 1, BigInt(attributes & 0xff));
}

/** The segment that a code or data descriptor gives when it is loaded. Loading sets its accessed bit. */
export function accessSegment(core: Core, descriptor: Descriptor, selector: number): SegmentState {
  const segment = descriptor.toSegment(selector);
  segment.attributes |= ATTRIBUTE.ACCESSED;
  if (!descriptor.has(ATTRIBUTE.ACCESSED)) writeType(core, descriptor, segment.attributes);
  return segment;
}

export function nullSegment(selector: number, dpl: number = 0): SegmentState {
  return { selector, base: 0n, limit: 0, attributes: dpl << ATTRIBUTE.DPL_SHIFT };
}

/** Present and accessed: writable data, and readable code. */
export const DATA_ATTRIBUTES = 0x93;
export const CODE_ATTRIBUTES = 0x9b;

/** A segment of 4 GiB from address 0. `size` is that of the code or the stack pointer, in bits. */
export function flatSegment(selector: number, kind: "code" | "data", dpl: number, size: 32 | 64): SegmentState {
  const type = kind === "code" ? CODE_ATTRIBUTES : DATA_ATTRIBUTES;
  const width = size === 64 ? ATTRIBUTE.LONG : ATTRIBUTE.BIG;
  return {
    selector,
    base: 0n,
    limit: 0xffff_ffff,
    attributes: type | width | ATTRIBUTE.GRANULAR | (dpl << ATTRIBUTE.DPL_SHIFT),
  };
}

export function virtual8086Segment(selector: number): SegmentState {
  return {
    selector,
    base: BigInt(selector << 4),
    limit: 0xffff,
    attributes: DATA_ATTRIBUTES | (3 << ATTRIBUTE.DPL_SHIFT),
  };
}
