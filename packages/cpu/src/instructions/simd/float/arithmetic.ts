import type { Row, Semantics } from "../../../decoder/row.js";
import { f32x4 } from "../../../wasm/float.js";
import type { Value } from "../../../wasm/value.js";
import { blend, deinterleave, v128 } from "../../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, simdRow } from "../simd-row.js";
import { calculate } from "./calculate.js";
import { ADD, DIVIDE, MULTIPLY, SQUARE_ROOT, SUBTRACT, type Operator } from "./operators.js";
import { merge, PD, PS, quietBits, shapeRows, signsOf, smallestNormal, SS, type Shape } from "./shape.js";

function lanewise(operator: Operator): (shape: Shape) => Semantics {
  return (shape) => combining((left, right, { cpu }) => calculate(cpu, operator, shape, left, right));
}

function squareRoot(shape: Shape): Semantics {
  return combining((destination, source, { cpu }) => calculate(cpu, SQUARE_ROOT, shape, source, source, destination));
}

function horizontal(operator: Operator, shape: Shape): Semantics {
  return combining((destination, source, { cpu }) => {
    const [even, odd] = [0, 1].map((parity) => cpu.let(deinterleave(shape.bits, destination, source, parity)));
    return calculate(cpu, operator, shape, even, odd);
  });
}

/** Subtracts in the even lanes by adding the negated value. A NaN keeps its sign. */
function addAndSubtract(shape: Shape): Semantics {
  const { bits, floats } = shape;
  return combining((left, right, { cpu }) => {
    const evenSigns = bits.constant((lane) => (lane & 1 ? 0 : 2 ** (8 * bits.bytes - 1)));
    return calculate(cpu, ADD, shape, left, cpu.let(v128.xor(right, v128.and(evenSigns, floats.eq(right, right)))));
  });
}

/** The immediate's high half picks the lanes to multiply, and its low half those that get the sum. */
function dotProduct(shape: Shape): Semantics {
  const { bits, count } = shape;
  return combining((destination, source, { cpu, immediate }) => {
    const [left, right] = [destination, source].map((value) => cpu.let(blend(bits, v128.zero, value, immediate >> 4)));
    let sums = calculate(cpu, MULTIPLY, shape, left, right);
    for (let distance = 1; distance < count; distance *= 2) {
      const lower = cpu.let(bits.shuffle(sums, sums, (lane) => lane & ~distance));
      const upper = cpu.let(bits.shuffle(sums, sums, (lane) => lane | distance));
      sums = calculate(cpu, ADD, shape, lower, upper);
    }
    return blend(bits, v128.zero, sums, immediate);
  });
}

const DEFAULT_NAN = 0xffc0_0000;

function flushTiny(value: Value): Value {
  const isTiny = f32x4.lt(f32x4.abs(value), f32x4.constant(smallestNormal(PS)));
  return v128.bitSelect(signsOf(PS, value), value, isTiny);
}

/**
 * The manual asks for 12 good bits, and each vendor has its own table: these give all 24. They ignore MXCSR, raise
 * nothing, and take denormals as zeros.
 */
function reciprocal(shape: Shape, of: "value" | "root"): Semantics {
  return combining((destination, source, { cpu }) => {
    const value = flushTiny(source);
    const result = cpu.let(f32x4.div(f32x4.constant(1), of === "root" ? f32x4.sqrt(value) : value));
    const nan = v128.bitSelect(
      shape.bits.constant(DEFAULT_NAN),
      v128.or(source, quietBits(PS)),
      f32x4.eq(source, source),
    );
    return merge(shape, destination, v128.bitSelect(flushTiny(result), nan, f32x4.eq(result, result)));
  });
}

export const arithmeticRows: readonly Row[] = [
  shapeRows("add", "0F 58", lanewise(ADD)),
  shapeRows("sub", "0F 5C", lanewise(SUBTRACT)),
  shapeRows("mul", "0F 59", lanewise(MULTIPLY)),
  shapeRows("div", "0F 5E", lanewise(DIVIDE)),
  shapeRows("sqrt", "0F 51", squareRoot),
  simdRow("haddps", "F2 0F 7C", "Vx Wx", horizontal(ADD, PS)),
  simdRow("haddpd", "66 0F 7C", "Vx Wx", horizontal(ADD, PD)),
  simdRow("hsubps", "F2 0F 7D", "Vx Wx", horizontal(SUBTRACT, PS)),
  simdRow("hsubpd", "66 0F 7D", "Vx Wx", horizontal(SUBTRACT, PD)),
  simdRow("addsubps", "F2 0F D0", "Vx Wx", addAndSubtract(PS)),
  simdRow("addsubpd", "66 0F D0", "Vx Wx", addAndSubtract(PD)),
  simdRow("dpps", "66 0F 3A 40", "Vx Wx Ib", dotProduct(PS), CONSTANT_IMMEDIATE),
  simdRow("dppd", "66 0F 3A 41", "Vx Wx Ib", dotProduct(PD), CONSTANT_IMMEDIATE),
  simdRow("rcpps", "NP 0F 53", "Vx Wx", reciprocal(PS, "value")),
  simdRow("rcpss", "F3 0F 53", "Vx Wd", reciprocal(SS, "value")),
  simdRow("rsqrtps", "NP 0F 52", "Vx Wx", reciprocal(PS, "root")),
  simdRow("rsqrtss", "F3 0F 52", "Vx Wd", reciprocal(SS, "root")),
].flat();
