import { SavedStateError, type UnitId } from "../errors.js";
import { BLOCK_BYTES, MAX_STRING_BYTES, STRUCT_BEGIN, STRUCT_END } from "../format/layout.js";
import { writeFields } from "../units/field-codec.js";
import type { Fields, StateOf } from "../units/fields.js";
import type { UnitWriter } from "../units/unit.js";
import type { ContainerWriter } from "./container-writer.js";

const number = new Uint8Array(8);
const numberView = new DataView(number.buffer);

/** Writes one occurrence of a unit. Small values collect in a block, and large ones go straight to records. */
export class ValueWriter implements UnitWriter {
  readonly pass: number;
  readonly drain: UnitWriter["drain"];
  private readonly container: ContainerWriter;
  private readonly unit: UnitId;
  private readonly block = new Uint8Array(BLOCK_BYTES);
  private blockLength = 0;
  private written = 0;
  private ended = false;

  constructor(container: ContainerWriter, unit: UnitId, pass: number, drain: UnitWriter["drain"]) {
    this.container = container;
    this.unit = unit;
    this.pass = pass;
    this.drain = drain;
  }

  /** How many bytes the unit has so far, before compression. */
  get length(): number {
    return this.written;
  }

  bool(value: boolean): void {
    this.u8(value ? 1 : 0);
  }

  u8(value: number): void {
    this.integer(value, 1, (value & 0xff) === value, "u8");
  }

  s8(value: number): void {
    this.integer(value, 1, (value << 24) >> 24 === value, "s8");
  }

  u16(value: number): void {
    this.integer(value, 2, (value & 0xffff) === value, "u16");
  }

  s16(value: number): void {
    this.integer(value, 2, (value << 16) >> 16 === value, "s16");
  }

  u32(value: number): void {
    this.integer(value, 4, value >>> 0 === value, "u32");
  }

  s32(value: number): void {
    this.integer(value, 4, (value | 0) === value, "s32");
  }

  u64(value: bigint): void {
    this.wideInteger(value, 64, false);
  }

  s64(value: bigint): void {
    this.wideInteger(value, 64, true);
  }

  u128(value: bigint): void {
    this.wideInteger(value, 128, false);
  }

  s128(value: bigint): void {
    this.wideInteger(value, 128, true);
  }

  f32(value: number): void {
    numberView.setFloat32(0, value, true);
    this.putNumber(4);
  }

  f64(value: number): void {
    numberView.setFloat64(0, value, true);
    this.putNumber(8);
  }

  guestAddress(value: bigint): void {
    this.u64(value);
  }

  guestPointer(value: bigint): void {
    this.u64(value);
  }

  string(value: string): void {
    const encoded = new TextEncoder().encode(value);
    if (encoded.length > MAX_STRING_BYTES) this.fail(`A string of ${encoded.length} bytes is over the limit of 1 MiB`);
    this.u32(encoded.length);
    this.bytes(encoded);
  }

  bytes(source: Uint8Array): void {
    if (!ArrayBuffer.isView(source) || source.BYTES_PER_ELEMENT !== 1) this.fail("bytes() takes a Uint8Array");
    this.count(source.length);
    // A large item starts a record of its own, so that each page of memory is one block.
    if (source.length > BLOCK_BYTES - this.blockLength) this.flushBlock();
    let done = 0;
    for (; source.length - done >= BLOCK_BYTES; done += BLOCK_BYTES) {
      this.container.record(source.subarray(done, done + BLOCK_BYTES));
    }
    this.block.set(source.subarray(done), this.blockLength);
    this.blockLength += source.length - done;
  }

  struct<const F extends Fields>(fields: F, value: StateOf<F>, { markers = true }: { markers?: boolean } = {}): void {
    if (markers) this.u32(STRUCT_BEGIN);
    writeFields(this, fields, value);
    if (markers) this.u32(STRUCT_END);
  }

  fail(problem: string): never {
    throw new SavedStateError("SSM_BAD_VALUE", problem, { unit: this.unit });
  }

  end(): void {
    this.flushBlock();
    this.container.endUnit();
    this.ended = true;
  }

  private integer(value: number, size: number, fits: boolean, type: string): void {
    if (!fits) this.fail(`${value} is no ${type}`);
    numberView.setInt32(0, value, true);
    this.putNumber(size);
  }

  private wideInteger(value: bigint, bits: number, signed: boolean): void {
    if (typeof value !== "bigint" || (signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value)) !== value) {
      this.fail(`${value} is no bigint that fits ${signed ? "s" : "u"}${bits}`);
    }
    for (let shift = 0; shift < bits; shift += 64) {
      numberView.setBigUint64(0, value >> BigInt(shift), true);
      this.putNumber(8);
    }
  }

  private putNumber(size: number): void {
    this.count(size);
    for (let i = 0; i < size; i++) {
      if (this.blockLength === BLOCK_BYTES) this.flushBlock();
      this.block[this.blockLength++] = number[i];
    }
  }

  private count(length: number): void {
    if (this.ended) this.fail("A value was written after the unit's callback had finished");
    this.written += length;
  }

  private flushBlock(): void {
    if (this.blockLength > 0) this.container.record(this.block.subarray(0, this.blockLength));
    this.blockLength = 0;
  }
}
