import { MAX_STRING_BYTES, STRUCT_BEGIN, STRUCT_END } from "../format/layout.js";
import { readFields } from "../units/field-codec.js";
import type { Fields, StateOf } from "../units/fields.js";
import type { UnitReader } from "../units/unit.js";
import type { StoredUnit } from "./container.js";
import type { UnitData } from "./unit-data.js";

/** Shared by all units of a file. */
export interface WordSizes {
  guestAddressSize: number;
  guestPointerSize: number;
}

const number = new Uint8Array(16);
const numberView = new DataView(number.buffer);

/** Turns the bytes of one occurrence of a unit into values. */
export class ValueReader implements UnitReader {
  readonly name: string;
  readonly instance: number;
  readonly version: number;
  readonly pass: number;
  readonly data: UnitData;
  private readonly sizes: WordSizes;

  constructor(unit: StoredUnit, data: UnitData, sizes: WordSizes) {
    this.name = unit.name;
    this.instance = unit.instance;
    this.version = unit.version;
    this.pass = unit.pass;
    this.data = data;
    this.sizes = sizes;
  }

  get position(): number {
    return this.data.position;
  }

  get available(): number {
    return this.data.available;
  }

  bool(): boolean {
    const value = this.u8();
    return value <= 1 ? value === 1 : this.fail(`Byte ${this.position - 1} is ${value}, which is no bool`);
  }

  u8(): number {
    return this.number(1).getUint8(0);
  }

  s8(): number {
    return this.number(1).getInt8(0);
  }

  u16(): number {
    return this.number(2).getUint16(0, true);
  }

  s16(): number {
    return this.number(2).getInt16(0, true);
  }

  u32(): number {
    return this.number(4).getUint32(0, true);
  }

  s32(): number {
    return this.number(4).getInt32(0, true);
  }

  u64(): bigint {
    return this.number(8).getBigUint64(0, true);
  }

  s64(): bigint {
    return this.number(8).getBigInt64(0, true);
  }

  u128(): bigint {
    const view = this.number(16);
    return view.getBigUint64(0, true) | (view.getBigUint64(8, true) << 64n);
  }

  s128(): bigint {
    return BigInt.asIntN(128, this.u128());
  }

  f32(): number {
    return this.number(4).getFloat32(0, true);
  }

  f64(): number {
    return this.number(8).getFloat64(0, true);
  }

  guestAddress(): bigint {
    return this.sizes.guestAddressSize === 4 ? BigInt(this.u32()) : this.u64();
  }

  guestPointer(): bigint {
    return this.sizes.guestPointerSize === 4 ? BigInt(this.u32()) : this.u64();
  }

  setGuestPointerSize(size: 4 | 8): void {
    if (size !== 4 && size !== 8) this.fail(`A guest pointer has 4 or 8 bytes, not ${String(size)}`);
    this.sizes.guestPointerSize = size;
  }

  string(maxBytes: number = MAX_STRING_BYTES): string {
    const length = this.u32();
    if (length > maxBytes) this.fail(`A string of ${length} bytes is over the limit of ${maxBytes}`);
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.bytes(length));
  }

  bytes(length: number): Uint8Array {
    this.data.require(length);
    const bytes = new Uint8Array(length);
    this.data.read(length, bytes);
    return bytes;
  }

  bytesInto(target: Uint8Array): void {
    this.data.read(target.length, target);
  }

  peek(length: number): Uint8Array {
    return this.data.peek(length);
  }

  struct<const F extends Fields>(fields: F, { markers = true }: { markers?: boolean } = {}): StateOf<F> {
    if (markers && this.u32() !== STRUCT_BEGIN) this.fail(`No struct begins at byte ${this.position - 4}`);
    const value = readFields(this, fields) as StateOf<F>;
    if (markers && this.u32() !== STRUCT_END) this.fail(`The struct does not end at byte ${this.position - 4}`);
    return value;
  }

  skip(length: number): void {
    this.data.read(length);
  }

  skipToEnd(): void {
    this.data.abandon();
  }

  prefetch(length: number = Infinity): Promise<boolean> {
    return this.data.prefetch(length);
  }

  fail(problem: string): never {
    throw this.data.error("SSM_BAD_VALUE", problem);
  }

  private number(size: number): DataView {
    this.data.read(size, number);
    return numberView;
  }
}
