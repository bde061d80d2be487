import type { SegmentState } from "@vm/pdm";
import { explicitFlagWord } from "../semantics/flag-word.js";
import { ARITHMETIC_FLAGS, ATTRIBUTE, CR0, CS, DS, EFER, ES, RFLAGS, SS } from "./architecture.js";
import { SEGMENT, segmentField, STATE } from "./layout.js";
import { codeTlbOf, dataTlbOf, MODE } from "./mode.js";

const NO_IP = 0xffff_ffff_ffff_ffffn;

/** The running processor's registers, as TypeScript sees them. They live in linear memory, at `STATE`. */
export class CpuState {
  /** Views of all linear memory. */
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly view: DataView;
  /** The general registers, by number. */
  readonly registers: BigUint64Array;
  readonly debugRegisters: BigUint64Array;
  readonly pdptes: BigUint64Array;
  private readonly quadwords: BigUint64Array;
  private readonly readArithmeticFlags: () => number;

  constructor(buffer: ArrayBuffer, readArithmeticFlags: () => number) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.view = new DataView(buffer);
    this.quadwords = new BigUint64Array(buffer);
    this.registers = new BigUint64Array(buffer, STATE.registers, 16);
    this.debugRegisters = new BigUint64Array(buffer, STATE.debugRegisters, 8);
    this.pdptes = new BigUint64Array(buffer, STATE.pdptes, 4);
    this.readArithmeticFlags = readArithmeticFlags;
  }

  /** A 32-bit field, signed, or the low half of a 64-bit one. */
  get32(address: number): number {
    return this.words[address >>> 2];
  }

  set32(address: number, value: number): void {
    this.words[address >>> 2] = value;
  }

  get64(address: number): bigint {
    return this.quadwords[address >>> 3];
  }

  set64(address: number, value: bigint): void {
    this.quadwords[address >>> 3] = value;
  }

  get rip(): bigint {
    return this.get64(STATE.rip);
  }

  set rip(value: bigint) {
    this.set64(STATE.rip, value);
  }

  /** Call `updateMode` after a change of VM or AC. */
  get rflags(): number {
    return this.systemFlags | this.readArithmeticFlags();
  }

  set rflags(value: number) {
    this.systemFlags = value & ~ARITHMETIC_FLAGS;
    this.set32(STATE.flagsWord, explicitFlagWord(value));
  }

  /** RFLAGS without the arithmetic flags. */
  get systemFlags(): number {
    return this.get32(STATE.systemFlags);
  }

  set systemFlags(value: number) {
    this.set32(STATE.systemFlags, value | RFLAGS.ALWAYS_ONE);
  }

  get iopl(): number {
    return (this.systemFlags >> 12) & 3;
  }

  /** All defined bits of these three are in their low halves. */
  get cr0(): number {
    return this.get32(STATE.cr0);
  }

  get cr4(): number {
    return this.get32(STATE.cr4);
  }

  get efer(): number {
    return this.get32(STATE.efer);
  }

  get mode(): number {
    return this.get32(STATE.mode);
  }

  get cpl(): number {
    return this.get32(STATE.cpl);
  }

  get isProtected(): boolean {
    return (this.cr0 & CR0.PE) !== 0;
  }

  get isVirtual8086(): boolean {
    return (this.systemFlags & RFLAGS.VM) !== 0;
  }

  /** IA-32e mode: 64-bit or compatibility mode. */
  get isLong(): boolean {
    return (this.efer & EFER.LMA) !== 0;
  }

  get is64Bit(): boolean {
    return (this.mode & MODE.CODE_64) !== 0;
  }

  /** The instruction at `rip` follows STI or a load of SS. */
  get interruptShadow(): boolean {
    return this.get64(STATE.shadowedIp) === this.rip;
  }

  set interruptShadow(shadowed: boolean) {
    this.set64(STATE.shadowedIp, shadowed ? this.rip : NO_IP);
  }

  selector(segment: number): number {
    return this.get32(segmentField(segment, SEGMENT.selector));
  }

  base(segment: number): bigint {
    return this.get64(segmentField(segment, SEGMENT.base));
  }

  limit(segment: number): number {
    return this.get32(segmentField(segment, SEGMENT.limit)) >>> 0;
  }

  attributes(segment: number): number {
    return this.get32(segmentField(segment, SEGMENT.attributes));
  }

  segment(segment: number): SegmentState {
    return {
      selector: this.selector(segment),
      base: this.base(segment),
      limit: this.limit(segment),
      attributes: this.attributes(segment),
    };
  }

  /** Checks nothing. Call `updateMode` once all segments are set. */
  setSegment(segment: number, state: SegmentState): void {
    const { first, readEnd, writeEnd } = segmentBounds(state, this.isProtected);
    this.set64(segmentField(segment, SEGMENT.base), state.base);
    this.set32(segmentField(segment, SEGMENT.selector), state.selector);
    this.set32(segmentField(segment, SEGMENT.limit), state.limit);
    this.set32(segmentField(segment, SEGMENT.attributes), state.attributes);
    this.setOffset(segmentField(segment, SEGMENT.first), first);
    this.setOffset(segmentField(segment, SEGMENT.readEnd), readEnd);
    this.setOffset(segmentField(segment, SEGMENT.writeEnd), writeEnd);
  }

  /** Derives the privilege level and the mode from the segments, RFLAGS and the control registers. */
  updateMode(): void {
    const code = this.attributes(CS);
    const stack = this.attributes(SS);
    const cpl = this.isProtected ? (stack >> ATTRIBUTE.DPL_SHIFT) & 3 : 0;
    let mode = 0;
    if (this.isLong && code & ATTRIBUTE.LONG) {
      mode = MODE.CODE_64;
    } else {
      if (code & ATTRIBUTE.BIG) mode |= MODE.CODE_32;
      if (stack & ATTRIBUTE.BIG) mode |= MODE.STACK_32;
      if (!this.isProtected || this.isVirtual8086) mode |= MODE.REAL_ADDRESSING;
      if (mode === (MODE.CODE_32 | MODE.STACK_32) && this.areSegmentsFlat()) mode |= MODE.FLAT;
    }
    if (cpl === 3) mode |= MODE.USER;
    if (cpl === 3 && this.cr0 & CR0.AM && this.systemFlags & RFLAGS.AC) mode |= MODE.CHECK_ALIGNMENT;
    this.set32(STATE.cpl, cpl);
    this.set32(STATE.mode, mode);
    this.set32(STATE.dataTlb, dataTlbOf(mode));
    this.set32(STATE.codeTlb, codeTlbOf(mode));
  }

  private areSegmentsFlat(): boolean {
    const isCodeFlat = this.get32(segmentField(CS, SEGMENT.base)) === 0 && this.limit(CS) === 0xffff_ffff;
    return isCodeFlat && this.isDataFlat(SS) && this.isDataFlat(DS) && this.isDataFlat(ES);
  }

  private isDataFlat(segment: number): boolean {
    const start = this.get32(segmentField(segment, SEGMENT.base)) | this.get32(segmentField(segment, SEGMENT.first));
    // Only 2³² has an upper half.
    const upperHalf =
      this.get32(segmentField(segment, SEGMENT.writeEnd) + 4) - this.get32(segmentField(segment, SEGMENT.first) + 4);
    return start === 0 && upperHalf === 1;
  }

  /** Offsets go up to 2³², which needs both halves. */
  private setOffset(address: number, value: number): void {
    this.set32(address, value);
    this.set32(address + 4, value > 0xffff_ffff ? 1 : 0);
  }
}

/** The offsets that a segment allows, with ends that are exclusive. Intel SDM vol. 3A, §5.3 and §5.4. */
export function segmentBounds(
  { limit, attributes }: SegmentState,
  checksType: boolean,
): { first: number; readEnd: number; writeEnd: number } {
  const isCode = (attributes & ATTRIBUTE.CODE) !== 0;
  const expandsDown = !isCode && (attributes & ATTRIBUTE.EXPAND_DOWN) !== 0;
  const first = expandsDown ? limit + 1 : 0;
  const end = !expandsDown ? limit + 1 : attributes & ATTRIBUTE.BIG ? 2 ** 32 : 2 ** 16;
  if (!checksType) return { first, readEnd: end, writeEnd: end };
  const isPresent = (attributes & ATTRIBUTE.PRESENT) !== 0;
  const isReadable = isPresent && (!isCode || (attributes & ATTRIBUTE.READABLE) !== 0);
  const isWritable = isPresent && !isCode && (attributes & ATTRIBUTE.WRITABLE) !== 0;
  return { first, readEnd: isReadable ? end : 0, writeEnd: isWritable ? end : 0 };
}
