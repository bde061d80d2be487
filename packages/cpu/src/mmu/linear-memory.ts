import type { Core } from "../engine/core.js";
import { RUN } from "../state/layout.js";
import { ACCESS } from "./access.js";
import { NO_STORAGE } from "./physical-pages.js";
import { Span } from "./span.js";

/** Splits a BigInt without making new ones. */
const whole = new BigUint64Array(1);
const halves = new Int32Array(whole.buffer);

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
    const pointer = this.locate(address, target.length, access | this.core.privilege);
    target.set(this.core.state.bytes.subarray(pointer, pointer + target.length));
  }

  write(address: bigint, source: Uint8Array): void {
    const pointer = this.locate(address, source.length, ACCESS.WRITE | this.core.privilege);
    this.core.state.bytes.set(source, pointer);
    if (pointer === RUN.staging) this.span.write(pointer);
  }

  /** Reads as a supervisor, whatever the privilege. The bytes are at the offset it returns, until the next access. */
  readSystem(address: bigint, size: number): number {
    return this.locate(address, size, ACCESS.READ);
  }

  writeSystem(address: bigint, size: number, value: bigint): void {
    this.writeInteger(address, size, value, 0);
  }

  /** @param access - `ACCESS.USER` and `ACCESS.STACK`, where they apply. */
  readInteger(address: bigint, size: number, access: number): bigint {
    const { view } = this.core.state;
    const pointer = this.locate(address, size, access | ACCESS.READ);
    if (size === 8) return view.getBigUint64(pointer, true);
    return BigInt(
      size === 4 ? view.getUint32(pointer, true) : size === 2 ? view.getUint16(pointer, true) : view.getUint8(pointer),
    );
  }

  writeInteger(address: bigint, size: number, value: bigint, access: number): void {
    const { view } = this.core.state;
    const pointer = this.locate(address, size, access | ACCESS.WRITE);
    whole[0] = value;
    if (size === 8) view.setInt32(pointer + 4, halves[1], true);
    if (size >= 4) view.setInt32(pointer, halves[0], true);
    else if (size === 2) view.setInt16(pointer, halves[0], true);
    else view.setInt8(pointer, halves[0]);
    if (pointer === RUN.staging) this.span.write(pointer);
  }

  /** Where the bytes are: in storage, or else in `RUN.staging`. */
  private locate(address: bigint, length: number, access: number): number {
    const { state, tlb, debug, reporter } = this.core;
    whole[0] = address;
    const wraps = !state.isLong;
    const low = halves[0];
    const high = wraps ? 0 : halves[1];
    const cached = (low & 0xfff) + length <= 0x1000 ? tlb.lookUp(low, high, access) : NO_STORAGE;
    if (cached !== NO_STORAGE) return cached;

    const { span } = this;
    if (span.resolve(low, high, length, access, wraps)) this.core.endBlocks();
    if (debug.isActive && !(access & ACCESS.FETCH)) debug.trapLater(debug.hits(address, length, access));
    if (reporter && !(access & ACCESS.FETCH) && reporter.watches(address, length))
      reporter.noticeAccess("linear", address, length, access);
    if (span.storage !== NO_STORAGE) return span.storage;
    if (!(access & ACCESS.WRITE)) span.read(RUN.staging);
    return RUN.staging;
  }
}
