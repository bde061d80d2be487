import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { ACCESS } from "../mmu/access.js";
import { ATTRIBUTE, RSP, SS, TR, VECTOR } from "../state/architecture.js";
import { segmentBounds } from "../state/cpu-state.js";
import { nullSegment } from "./descriptors.js";
import { Fault, selectorFault } from "./fault.js";
import { stackSegment } from "./segment-loads.js";

/** A stack that a far transfer pushes on or pops from. SS and RSP stay as they are until `commit`. */
export class Stack {
  private readonly core: Core;
  private readonly segment: SegmentState;
  /** The width of the pointer. */
  private readonly bits: number;
  /** For a limit fault. */
  private readonly errorCode: number;
  private offset: bigint;

  constructor(core: Core, segment: SegmentState, pointer: bigint, is64Bit: boolean, errorCode: number = 0) {
    this.core = core;
    this.segment = segment;
    this.bits = is64Bit ? 64 : segment.attributes & ATTRIBUTE.BIG ? 32 : 16;
    this.errorCode = errorCode;
    this.offset = BigInt.asUintN(this.bits, pointer);
  }

  static current(core: Core): Stack {
    const { state } = core;
    return new Stack(core, state.segment(SS), state.registers[RSP], state.is64Bit);
  }

  /** The stack that the TSS gives for a privilege level outside IA-32e mode. Intel SDM vol. 3A, figures 8-2 and 8-10. */
  static inner(core: Core, level: number): Stack {
    const size = core.state.attributes(TR) & 8 ? 4 : 2;
    const pointer = readTask(core, size + 2 * size * level, size);
    const selector = Number(readTask(core, 2 * size + 2 * size * level, 2));
    return new Stack(core, stackSegment(core, selector, level, VECTOR.TS, false), pointer, false, selector & 0xfffc);
  }

  /** A stack of IA-32e mode for code at `level`. SS becomes null when the level changes. */
  static long(core: Core, level: number, pointer: bigint): Stack {
    const segment = level === core.state.cpl ? core.state.segment(SS) : nullSegment(level, level);
    return new Stack(core, segment, pointer, true);
  }

  /** Pushes values in order. */
  push(size: number, ...values: (bigint | number)[]): void {
    for (const value of values) {
      this.skip(-size);
      this.core.linear.writeInteger(this.linear(size), size, BigInt(value), this.access);
    }
  }

  pop(size: number): bigint {
    const value = this.core.linear.readInteger(this.linear(size), size, this.access);
    this.skip(size);
    return value;
  }

  popSelector(size: number): number {
    return Number(this.pop(size) & 0xffffn);
  }

  skip(bytes: number): void {
    this.offset = BigInt.asUintN(this.bits, this.offset + BigInt(bytes));
  }

  /** Makes it the processor's stack. A 16-bit one leaves the upper part of RSP alone. */
  commit(): void {
    const { state } = this.core;
    state.registers[RSP] = this.bits === 16 ? (state.registers[RSP] & ~0xffffn) | this.offset : this.offset;
    state.setSegment(SS, this.segment);
  }

  private get access(): number {
    const isUser = this.core.state.isProtected && ((this.segment.attributes >> ATTRIBUTE.DPL_SHIFT) & 3) === 3;
    return ACCESS.STACK | (isUser ? ACCESS.USER : 0);
  }

  private linear(size: number): bigint {
    if (this.bits === 64) return this.offset;
    const { first, writeEnd } = segmentBounds(this.segment, this.core.state.isProtected);
    if (this.offset < first || Number(this.offset) + size > writeEnd) throw new Fault(VECTOR.SS, this.errorCode);
    return BigInt.asUintN(32, this.segment.base + this.offset);
  }
}

/** A field of the current TSS. */
export function readTask(core: Core, offset: number, size: number): bigint {
  const { state } = core;
  if (offset + size - 1 > state.limit(TR)) throw selectorFault(VECTOR.TS, state.selector(TR));
  return core.linear.readInteger(state.base(TR) + BigInt(offset), size, 0);
}

/** RSP0, RSP1 or RSP2 of a 64-bit TSS. Intel SDM vol. 3A, figure 8-11. */
export function innerPointer64(core: Core, level: number): bigint {
  return readTask(core, 4 + 8 * level, 8);
}
