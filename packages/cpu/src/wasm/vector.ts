import { i32, operation, type Int, type Value } from "./value.js";

/* The 128-bit integer operators of the WebAssembly specification, §5.4.8, under their names there. */

export type Unary = (value: Value) => Value;
export type Binary = (left: Value, right: Value) => Value;
/** The count is an i32, taken modulo the lane's width. */
export type Shift = (value: Value, count: Int | number) => Value;

/** The opcode follows its prefix as LEB128. */
export function simdCode(opcode: number): number[] {
  return opcode < 0x80 ? [0xfd, opcode] : [0xfd, opcode, 1];
}

export function unary(opcode: number): Unary {
  return (value) => operation("v128", simdCode(opcode), [value]);
}

export function binary(opcode: number): Binary {
  return (left, right) => operation("v128", simdCode(opcode), [left, right]);
}

function shift(opcode: number): Shift {
  return (value, count) => operation("v128", simdCode(opcode), [value, typeof count === "number" ? i32(count) : count]);
}

function reduction(opcode: number): (value: Value) => Int {
  return (value) => operation("i32", simdCode(opcode), [value]);
}

function withBytes(opcode: number, inputs: Value[], byteAt: (index: number) => number): Value {
  const code = simdCode(opcode);
  for (let index = 0; index < 16; index++) code.push(byteAt(index));
  return operation("v128", code, inputs);
}

export const v128 = {
  constant: (bytes: Uint8Array): Value => withBytes(0x0c, [], (index) => bytes[index]),
  zero: withBytes(0x0c, [], () => 0),
  not: unary(0x4d),
  and: binary(0x4e),
  /** `left & ~right`. */
  andNot: binary(0x4f),
  or: binary(0x50),
  xor: binary(0x51),
  bitSelect: (whenSet: Value, whenClear: Value, mask: Value): Value =>
    operation("v128", simdCode(0x52), [whenSet, whenClear, mask]),
  anyTrue: reduction(0x53),
};

/** What integer lanes of every width can do. A comparison gives all ones in each lane where it holds. */
export interface Lanes {
  /** Of one lane. */
  readonly bytes: number;
  readonly count: number;
  readonly constant: (value: number | bigint | ((lane: number) => number | bigint)) => Value;
  /** Each lane of the result is the one that `pick` names, counting through `first` and on through `second`. */
  readonly shuffle: (first: Value, second: Value, pick: (lane: number) => number) => Value;
  /** A lane is an i64 if it has 8 bytes, else an i32. `extract` extends with zeros. */
  readonly splat: (value: Int) => Value;
  readonly extract: (vector: Value, lane: number) => Int;
  readonly replace: (vector: Value, lane: number, value: Int) => Value;
  readonly abs: Unary;
  readonly neg: Unary;
  readonly allTrue: (value: Value) => Int;
  /** The sign of each lane. */
  readonly bitmask: (value: Value) => Int;
  readonly shl: Shift;
  readonly shrS: Shift;
  readonly shrU: Shift;
  readonly add: Binary;
  readonly sub: Binary;
  readonly eq: Binary;
  readonly gtS: Binary;
}

/** The operators from `base` on lie in the same order for each width. */
function lanes(bytes: number, { base, splat, extract, eq, gtS }: Record<string, number>): Lanes {
  const laneOf = (byte: number): number => Math.floor(byte / bytes);
  return {
    bytes,
    count: 16 / bytes,
    constant: (value) =>
      withBytes(0x0c, [], (byte) => {
        const lane = BigInt(typeof value === "function" ? value(laneOf(byte)) : value);
        return Number((lane >> BigInt(8 * (byte % bytes))) & 0xffn);
      }),
    shuffle: (first, second, pick) =>
      withBytes(0x0d, [first, second], (byte) => pick(laneOf(byte)) * bytes + (byte % bytes)),
    splat: unary(splat),
    extract: (vector, lane) => operation(bytes === 8 ? "i64" : "i32", simdCode(extract), [vector], lane),
    replace: (vector, lane, value) => operation("v128", simdCode(extract + 1), [vector, value], lane),
    abs: unary(base),
    neg: unary(base + 0x01),
    allTrue: reduction(base + 0x03),
    bitmask: reduction(base + 0x04),
    shl: shift(base + 0x0b),
    shrS: shift(base + 0x0c),
    shrU: shift(base + 0x0d),
    add: binary(base + 0x0e),
    sub: binary(base + 0x11),
    eq: binary(eq),
    gtS: binary(gtS),
  };
}

export const i8x16 = {
  ...lanes(1, { base: 0x60, splat: 0x0f, extract: 0x16, eq: 0x23, gtS: 0x27 }),
  /** An index past the last lane gives zero. */
  swizzle: binary(0x0e),
  geS: binary(0x2b),
  geU: binary(0x2c),
  narrowS: binary(0x65),
  narrowU: binary(0x66),
  addSatS: binary(0x6f),
  addSatU: binary(0x70),
  subSatS: binary(0x72),
  subSatU: binary(0x73),
  minS: binary(0x76),
  minU: binary(0x77),
  maxS: binary(0x78),
  maxU: binary(0x79),
  averageU: binary(0x7b),
};

export const i16x8 = {
  ...lanes(2, { base: 0x80, splat: 0x10, extract: 0x19, eq: 0x2d, gtS: 0x31 }),
  geS: binary(0x35),
  geU: binary(0x36),
  extAddPairwiseU: unary(0x7d),
  q15MulRoundSatS: binary(0x82),
  narrowS: binary(0x85),
  narrowU: binary(0x86),
  extendLowS: unary(0x87),
  extendLowU: unary(0x89),
  addSatS: binary(0x8f),
  addSatU: binary(0x90),
  subSatS: binary(0x92),
  subSatU: binary(0x93),
  mul: binary(0x95),
  minS: binary(0x96),
  minU: binary(0x97),
  maxS: binary(0x98),
  maxU: binary(0x99),
  averageU: binary(0x9b),
};

export const i32x4 = {
  ...lanes(4, { base: 0xa0, splat: 0x11, extract: 0x1b, eq: 0x37, gtS: 0x3b }),
  extAddPairwiseU: unary(0x7f),
  extendLowS: unary(0xa7),
  extendLowU: unary(0xa9),
  mul: binary(0xb5),
  minS: binary(0xb6),
  minU: binary(0xb7),
  maxS: binary(0xb8),
  maxU: binary(0xb9),
  dotS: binary(0xba),
  extMulLowS: binary(0xbc),
  extMulHighS: binary(0xbd),
  extMulLowU: binary(0xbe),
  extMulHighU: binary(0xbf),
};

export const i64x2 = {
  ...lanes(8, { base: 0xc0, splat: 0x12, extract: 0x1d, eq: 0xd6, gtS: 0xd9 }),
  extendLowS: unary(0xc7),
  extendLowU: unary(0xc9),
  extMulLowS: binary(0xdc),
  extMulLowU: binary(0xde),
};

/** The lanes of so many bytes. */
export function lanesOf(bytes: number): Lanes {
  return [i8x16, i16x8, i32x4, i64x2][Math.log2(bytes)];
}

/** An i32 or an i64 with zeros above it. */
export function vectorOf(value: Int): Value {
  return (value.type === "i64" ? i64x2 : i32x4).replace(v128.zero, 0, value);
}

/** Alternates the lanes of two vectors, from lane `start` of each on. */
export function interleave({ shuffle, count }: Lanes, even: Value, odd: Value, start: number = 0): Value {
  return shuffle(even, odd, (lane) => start + (lane >> 1) + (lane & 1) * count);
}

/** The even lanes of both vectors, or with a `parity` of 1 the odd ones. */
export function deinterleave({ shuffle }: Lanes, first: Value, second: Value, parity: number): Value {
  return shuffle(first, second, (lane) => 2 * lane + parity);
}

/** Takes from `second` the lanes whose bit is set in `mask`. */
export function blend({ shuffle, count }: Lanes, first: Value, second: Value, mask: number): Value {
  return shuffle(first, second, (lane) => lane + ((mask >> lane) & 1) * count);
}

/** Copies one lane to all. */
export function broadcast({ shuffle }: Lanes, vector: Value, lane: number): Value {
  return shuffle(vector, vector, () => lane);
}

export function shiftBytesRight(vector: Value, count: number): Value {
  return i8x16.shuffle(vector, v128.zero, (lane) => lane + Math.min(count, 16));
}

export function shiftBytesLeft(vector: Value, count: number): Value {
  return i8x16.shuffle(v128.zero, vector, (lane) => lane + 16 - Math.min(count, 16));
}
