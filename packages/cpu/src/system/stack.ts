import type { SegmentState } from "@vm/pdm";
import type { Core } from "../engine/core.js";
import { ACCESS } from "../mmu/access.js";
import { highHalf, highHalfAfter, joinHalves, lowHalf } from "../mmu/halves.js";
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
  /** The pointer, in the halves that the MMU takes. */
  private low: number;
  private high: number;

  constructor(core: Core, segment: SegmentState, pointer: bigint, is64Bit: boolean, errorCode: number = 0) {
    this.core = core;
    this.segment = segment;
    this.bits = is64Bit ? 64 : segment.attributes & ATTRIBUTE.BIG ? 32 : 16;
    this.errorCode = errorCode;
    this.low = this.bits === 16 ? lowHalf(pointer) & 0xffff : lowHalf(pointer);
    this.high = is64Bit ? highHalf(pointer) : 0;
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
      this.core.linear.writeAt(this.linearLow(size), this.high, size, value, this.access);
    }
  }

  pop(size: number): bigint {
    return this.core.linear.integerAt(this.take(size), size);
  }

  popSelector(size: number): number {
    return this.core.state.view.getUint16(this.take(size), true);
  }

  skip(bytes: number): void {
    if (this.bits === 64) this.high = highHalfAfter(this.low, this.high, bytes);
    this.low = this.bits === 16 ? (this.low + bytes) & 0xffff : (this.low + bytes) | 0;
  }

  /** Makes it the processor's stack. A 16-bit one leaves the upper part of RSP alone. */
  commit(): void {
    const { state } = this.core;
    const pointer = joinHalves(this.low, this.high);
    state.registers[RSP] = this.bits === 16 ? (state.registers[RSP] & ~0xffffn) | pointer : pointer;
    state.setSegment(SS, this.segment);
  }

  private get access(): number {
    const isUser = this.core.state.isProtected && ((this.segment.attributes >> ATTRIBUTE.DPL_SHIFT) & 3) === 3;
    return ACCESS.STACK | (isUser ? ACCESS.USER : 0);
  }

  /** Pops bytes, and gives the offset where they can be read. */
  private take(size: number): number {
    const pointer = this.core.linear.readAt(this.linearLow(size), this.high, size, this.access);
    this.skip(size);
    return pointer;
  }

  private linearLow(size: number): number {
    if (this.bits === 64) return this.low;
    const { first, writeEnd } = segmentBounds(this.segment, this.core.state.isProtected);
    const offset = this.low >>> 0;
    if (offset < first || offset + size > writeEnd) throw new Fault(VECTOR.SS, this.errorCode);
    return (lowHalf(this.segment.base) + offset) | 0;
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
