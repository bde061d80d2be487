import type { Core } from "../engine/core.js";
import { RUN } from "../state/layout.js";
import { ACCESS } from "./access.js";
import { highHalf, joinHalves, lowHalf } from "./halves.js";
import { NO_STORAGE } from "./physical-pages.js";
import { Span } from "./span.js";

/** Memory by linear address, for helpers. An access throws its fault before it moves any byte. */
export class LinearMemory {
  private readonly core: Core;
  private readonly span: Span;

  constructor(core: Core) {
    this.core = core;
    this.span = new Span(core);
  }

  /** Reads up to 512 bytes at the current privilege. */
  read(address: bigint, target: Uint8Array, access: number = ACCESS.READ): void {
    const pointer = this.locate(lowHalf(address), highHalf(address), target.length, access | this.core.privilege);
    target.set(this.core.state.bytes.subarray(pointer, pointer + target.length));
  }

  write(address: bigint, source: Uint8Array): void {
    const pointer = this.locate(lowHalf(address), highHalf(address), source.length, ACCESS.WRITE | this.core.privilege);
    this.core.state.bytes.set(source, pointer);
    if (pointer === RUN.staging) this.span.write(pointer);
  }

  writeSystem(address: bigint, size: number, value: bigint): void {
    this.writeAt(lowHalf(address), highHalf(address), size, value, 0);
  }

  /** @param access - `ACCESS.USER` and `ACCESS.STACK`, where they apply. */
  readInteger(address: bigint, size: number, access: number): bigint {
    return this.integerAt(this.readAt(lowHalf(address), highHalf(address), size, access), size);
  }

  /** The unsigned integer at an offset from `readAt`. */
  integerAt(pointer: number, size: number): bigint {
    const { view } = this.core.state;
    if (size === 8) return view.getBigUint64(pointer, true);
    return joinHalves(
      size === 4 ? view.getInt32(pointer, true) : size === 2 ? view.getUint16(pointer, true) : view.getUint8(pointer),
      0,
    );
  }

  /** The bytes are at the offset it returns, until the next access. */
  readAt(low: number, high: number, size: number, access: number): number {
    return this.locate(low, high, size, access | ACCESS.READ);
  }

  /** A number is an unsigned value of up to 32 bits. */
  writeAt(low: number, high: number, size: number, value: bigint | number, access: number): void {
    const { view } = this.core.state;
    const pointer = this.locate(low, high, size, access | ACCESS.WRITE);
    const lower = typeof value === "number" ? value : lowHalf(value);
    if (size === 8) view.setInt32(pointer + 4, typeof value === "number" ? 0 : highHalf(value), true);
    if (size >= 4) view.setInt32(pointer, lower, true);
    else if (size === 2) view.setInt16(pointer, lower, true);
    else view.setInt8(pointer, lower);
    if (pointer === RUN.staging) this.span.write(pointer);
  }

  /** Where the bytes are: in storage, or else in `RUN.staging`. */
  private locate(low: number, upper: number, length: number, access: number): number {
    const { state, tlb, debug, reporter } = this.core;
    const wraps = !state.isLong;
    const high = wraps ? 0 : upper;
    const cached = (low & 0xfff) + length <= 0x1000 ? tlb.lookUp(low, high, access) : NO_STORAGE;
    if (cached !== NO_STORAGE) return cached;

    const { span } = this;
    const address = joinHalves(low, high);
    if (span.resolve(low, high, length, access, wraps)) this.core.endBlocks();
    if (debug.isActive && !(access & ACCESS.FETCH)) debug.trapLater(debug.hits(address, length, access));
    if (reporter && !(access & ACCESS.FETCH) && reporter.watches(address, length))
      reporter.noticeAccess("linear", address, length, access);
    if (span.storage !== NO_STORAGE) return span.storage;
    if (!(access & ACCESS.WRITE)) span.read(RUN.staging);
    return RUN.staging;
  }
}
