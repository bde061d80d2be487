import { operation, type Int, type IntType, type Value, type ValueType } from "./value.js";
import { binary, simdCode, unary, v128, type Binary, type Unary } from "./vector.js";

/*
 * The floating-point operators of the WebAssembly specification, §5.4.7 and §5.4.8. They round to nearest and have no
 * flags. A NaN that they compute may have any sign and payload.
 */

/** What a float and a vector of floats can both do. */
export interface FloatArithmetic {
  readonly constant: (value: number) => Value;
  readonly abs: Unary;
  readonly ceil: Unary;
  readonly floor: Unary;
  readonly trunc: Unary;
  readonly nearest: Unary;
  readonly sqrt: Unary;
  readonly add: Binary;
  readonly sub: Binary;
  readonly mul: Binary;
  readonly div: Binary;
}

type Comparisons<Result> = Readonly<Record<"eq" | "ne" | "lt" | "le", (left: Value, right: Value) => Result>>;

export interface ScalarFloat extends FloatArithmetic, Comparisons<Int> {
  /** From a signed i32 or i64. */
  readonly convert: (value: Int) => Value;
  /** To a signed integer, towards zero. It saturates, and a NaN gives zero. */
  readonly truncSat: (value: Value, type: IntType) => Int;
}

/** A comparison gives all ones in each lane where it holds. */
export interface FloatLanes extends FloatArithmetic, Comparisons<Value> {
  readonly extract: (vector: Value, lane: number) => Value;
  readonly replace: (vector: Value, lane: number, value: Value) => Value;
  /** `right < left ? right : left`, and `left < right ? right : left`. They change no bit of what they choose. */
  readonly pmin: Binary;
  readonly pmax: Binary;
  /** From the low signed 32-bit lanes, and to them as `ScalarFloat.truncSat` does, with zeros above. */
  readonly convert: Unary;
  readonly truncSat: Unary;
}

/** Sixteen bytes that hold the value in each lane. */
function repeatedBytes(type: "f32" | "f64", value: number): Uint8Array {
  return new Uint8Array((type === "f32" ? new Float32Array(4) : new Float64Array(2)).fill(value).buffer);
}

/** Each group of operators lies in the same order for both types. The opcodes are those of each group's first. */
function scalar(type: "f32" | "f64", { constant, eq, abs, convert, truncSat }: Record<string, number>): ScalarFloat {
  const apply =
    <Type extends ValueType>(result: Type, opcode: number) =>
    (...inputs: Value[]) =>
      operation(result, opcode, inputs);
  return {
    constant: (value) => operation(type, [constant, ...repeatedBytes(type, value).subarray(0, type === "f32" ? 4 : 8)]),
    eq: apply("i32", eq),
    ne: apply("i32", eq + 1),
    lt: apply("i32", eq + 2),
    le: apply("i32", eq + 4),
    abs: apply(type, abs),
    ceil: apply(type, abs + 2),
    floor: apply(type, abs + 3),
    trunc: apply(type, abs + 4),
    nearest: apply(type, abs + 5),
    sqrt: apply(type, abs + 6),
    add: apply(type, abs + 7),
    sub: apply(type, abs + 8),
    mul: apply(type, abs + 9),
    div: apply(type, abs + 10),
    convert: (value) => operation(type, convert + (value.type === "i64" ? 2 : 0), [value]),
    truncSat: (value, result) => operation(result, [0xfc, truncSat + (result === "i64" ? 4 : 0)], [value]),
  };
}

function lanes(type: "f32" | "f64", opcodes: Record<string, number>): FloatLanes {
  const { extract, eq, abs, ceil, trunc, nearest, convert, truncSat } = opcodes;
  return {
    constant: (value) => v128.constant(repeatedBytes(type, value)),
    extract: (vector, lane) => operation(type, simdCode(extract), [vector], lane),
    replace: (vector, lane, value) => operation("v128", simdCode(extract + 1), [vector, value], lane),
    eq: binary(eq),
    ne: binary(eq + 1),
    lt: binary(eq + 2),
    le: binary(eq + 4),
    ceil: unary(ceil),
    floor: unary(ceil + 1),
    trunc: unary(trunc),
    nearest: unary(nearest),
    abs: unary(abs),
    sqrt: unary(abs + 3),
    add: binary(abs + 4),
    sub: binary(abs + 5),
    mul: binary(abs + 6),
    div: binary(abs + 7),
    pmin: binary(abs + 10),
    pmax: binary(abs + 11),
    convert: unary(convert),
    truncSat: unary(truncSat),
  };
}

export const f32 = scalar("f32", { constant: 0x43, eq: 0x5b, abs: 0x8b, convert: 0xb2, truncSat: 0 });
export const f64 = scalar("f64", { constant: 0x44, eq: 0x61, abs: 0x99, convert: 0xb7, truncSat: 2 });

// prettier-ignore
export const f32x4 = {
  ...lanes("f32", { extract: 0x1f, eq: 0x41, abs: 0xe0, ceil: 0x67, trunc: 0x69, nearest: 0x6a, convert: 0xfa, truncSat: 0xf8 }),
  demote: unary(0x5e),
};

// prettier-ignore
export const f64x2 = {
  ...lanes("f64", { extract: 0x21, eq: 0x47, abs: 0xec, ceil: 0x74, trunc: 0x7a, nearest: 0x94, convert: 0xfe, truncSat: 0xfc }),
  promoteLow: unary(0x5f),
};
