import { add, divide, multiply, squareRoot, subtract } from "../../../softfloat/arithmetic.js";
import type { FloatContext } from "../../../softfloat/context.js";
import type { Float } from "../../../softfloat/float.js";
import type { Value } from "../../../wasm/value.js";
import { v128 } from "../../../wasm/vector.js";
import type { Shape } from "./shape.js";

/** An operation of IEEE 754. The square root has the same value as both of its operands. */
export interface Operator {
  /** As in the mnemonics, and in `FloatArithmetic`. */
  readonly name: "add" | "sub" | "mul" | "div" | "sqrt";
  readonly exactly: (left: Float, right: Float, context: FloatContext) => Float;
  /** The lanes in which a normal result of normal operands was not rounded. It may miss some. */
  readonly isExact: (shape: Shape, left: Value, right: Value, result: Value) => Value;
  /** The lanes of the right operand that raise an exception although their magnitude is ordinary. */
  readonly isRefused?: (shape: Shape, right: Value) => Value;
  /** It adds or subtracts, so a result of zero is never an underflow. */
  readonly isSum?: boolean;
}

/** Taking the larger term from a rounded sum is exact, so it gives the other term only if the sum was exact too. */
function isExactSum({ floats }: Shape, left: Value, right: Value, sum: Value): Value {
  return v128.and(floats.eq(floats.sub(sum, left), right), floats.eq(floats.sub(sum, right), left));
}

/** What the last set bit of each significand is worth. */
function lowestBit({ floats, bits, format }: Shape, value: Value): Value {
  const magnitude = floats.abs(value);
  const withoutBit = v128.and(magnitude, bits.sub(magnitude, bits.constant(1)));
  const isPowerOfTwo = bits.eq(bits.shl(value, format.exponentBits + 1), v128.zero);
  return floats.sub(magnitude, v128.andNot(withoutBit, isPowerOfTwo));
}

/** The lowest bit of a product is the product of its factors' lowest bits, and any rounding loses it. */
function isExactProduct(shape: Shape, left: Value, right: Value, product: Value): Value {
  const { eq, mul } = shape.floats;
  const keepsLowestBit = eq(mul(lowestBit(shape, left), lowestBit(shape, right)), lowestBit(shape, product));
  return v128.and(eq(mul(left, right), product), keepsLowestBit);
}

export const ADD: Operator = { name: "add", exactly: add, isExact: isExactSum, isSum: true };

export const SUBTRACT: Operator = {
  name: "sub",
  exactly: subtract,
  isExact: (shape, left, right, difference) =>
    isExactSum(shape, left, v128.xor(right, shape.floats.constant(-0)), difference),
  isSum: true,
};

export const MULTIPLY: Operator = { name: "mul", exactly: multiply, isExact: isExactProduct };

export const DIVIDE: Operator = {
  name: "div",
  exactly: divide,
  isExact: (shape, dividend, divisor, quotient) => isExactProduct(shape, quotient, divisor, dividend),
  isRefused: ({ floats }, divisor) => floats.eq(divisor, v128.zero),
};

export const SQUARE_ROOT: Operator = {
  name: "sqrt",
  exactly: (value, _same, context) => squareRoot(value, context),
  isExact: (shape, value, _same, root) => isExactProduct(shape, root, root, value),
  isRefused: ({ floats }, value) => floats.lt(value, v128.zero),
};
