import type { Row, RowOptions, Semantics } from "../../../decoder/row.js";
import { DOUBLE, SINGLE, type Format } from "../../../softfloat/format.js";
import { f32, f32x4, f64, f64x2, type FloatLanes, type ScalarFloat } from "../../../wasm/float.js";
import type { Int, Value } from "../../../wasm/value.js";
import { blend, i32x4, i64x2, v128, type Lanes } from "../../../wasm/vector.js";
import { simdRow } from "../simd-row.js";

/** The floats that an instruction works on: the first `count` lanes of a vector. */
export interface Shape {
  /** The end of the instruction's mnemonic. */
  readonly suffix: string;
  readonly count: number;
  readonly format: Format;
  readonly scalar: ScalarFloat;
  readonly floats: FloatLanes;
  /** The same lanes as integers. */
  readonly bits: Lanes;
}

export const PS: Shape = { suffix: "ps", count: 4, format: SINGLE, scalar: f32, floats: f32x4, bits: i32x4 };
export const PD: Shape = { suffix: "pd", count: 2, format: DOUBLE, scalar: f64, floats: f64x2, bits: i64x2 };
export const SS: Shape = { ...PS, suffix: "ss", count: 1 };
export const SD: Shape = { ...PD, suffix: "sd", count: 1 };
/** As many singles as there are doubles in an XMM register, or doublewords in an MMX register. */
export const TWO_SINGLES: Shape = { ...PS, suffix: "ps2", count: 2 };

/** The four rows that differ only in their prefix and shape. */
export function shapeRows(
  stem: string,
  opcode: string,
  semantics: (shape: Shape) => Semantics,
  options?: RowOptions,
): Row[] {
  const immediate = options?.constantImmediate ? " Ib" : "";
  return [
    simdRow(`${stem}ps`, `NP ${opcode}`, `Vx Wx${immediate}`, semantics(PS), options),
    simdRow(`${stem}pd`, `66 ${opcode}`, `Vx Wx${immediate}`, semantics(PD), options),
    simdRow(`${stem}ss`, `F3 ${opcode}`, `Vx Wd${immediate}`, semantics(SS), options),
    simdRow(`${stem}sd`, `F2 ${opcode}`, `Vx Wq${immediate}`, semantics(SD), options),
  ];
}

/** The shape's lanes of the result, and the rest of the destination. */
export function merge({ bits, count }: Shape, destination: Value, result: Value): Value {
  return count === bits.count ? result : blend(bits, destination, result, (1 << count) - 1);
}

/** A condition: the sign is set in one of the shape's lanes, as it is where a comparison holds. */
export function inAnyLane({ bits, count }: Shape, mask: Value): Int {
  return bits.bitmask(mask).and(count === bits.count ? -1 : (1 << count) - 1);
}

export function failsInAnyLane(shape: Shape, mask: Value): Int {
  return inAnyLane(shape, mask).xor((1 << shape.count) - 1);
}

export function smallestNormal({ format }: Shape): number {
  return 2 ** (1 - format.bias);
}

/** The lanes that are zero, or whose magnitude lies within the inclusive bounds. That leaves out NaNs. */
export function isZeroOrBetween({ floats }: Shape, value: Value, lowest: number, highest: number = Infinity): Value {
  const magnitude = floats.abs(value);
  const isNotTiny = v128.or(floats.le(floats.constant(lowest), magnitude), floats.eq(value, v128.zero));
  return highest === Infinity ? isNotTiny : v128.and(isNotTiny, floats.le(magnitude, floats.constant(highest)));
}

/** The lanes that are neither NaNs nor denormals, and so raise no exception by being operands. */
export function isPlain(shape: Shape, value: Value): Value {
  return isZeroOrBetween(shape, value, smallestNormal(shape));
}

export function isDenormal(shape: Shape, value: Value): Value {
  return v128.andNot(shape.floats.eq(value, value), isPlain(shape, value));
}

export function signsOf({ floats }: Shape, value: Value): Value {
  return v128.and(value, floats.constant(-0));
}

/** The bit that tells a quiet NaN from a signaling one, in each lane. */
export function quietBits({ bits, format }: Shape): Value {
  return bits.constant(2 ** (format.fractionBits - 1));
}
