import { EXCEPTION, ROUNDING, type FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import {
  bitLength,
  finite,
  fromInteger,
  infinity,
  isNumber,
  isSignaling,
  negate,
  toFixedPoint,
  zero,
} from "./float.js";
import type { Float } from "./float.js";
import { withStickyBit } from "./rounding.js";

/* The operations of IEEE 754. Their results are exact, or as good as exact, until `pack` rounds them. */

/** A quotient or a root has at least so many bits, which is more than any format keeps. */
const WORKING_BITS = 80;

export function add(left: Float, right: Float, context: FloatContext): Float {
  const nan = propagateNan(left, right, context);
  if (nan) return nan;
  const signsDiffer = left.negative !== right.negative;
  if (left.kind === "infinity" && right.kind === "infinity" && signsDiffer) return invalid(context);
  noteDenormals(left, right, context);
  if (left.kind === "infinity") return left;
  if (right.kind === "infinity") return right;
  const exponent = Math.min(left.exponent, right.exponent);
  const sum = toFixedPoint(left, exponent) + toFixedPoint(right, exponent);
  if (sum !== 0n) return fromInteger(sum, exponent);
  return zero(signsDiffer ? context.rounding === ROUNDING.DOWN : left.negative);
}

export function subtract(left: Float, right: Float, context: FloatContext): Float {
  return add(left, negate(right), context);
}

export function multiply(left: Float, right: Float, context: FloatContext): Float {
  const nan = propagateNan(left, right, context);
  if (nan) return nan;
  const negative = left.negative !== right.negative;
  const isInfinite = left.kind === "infinity" || right.kind === "infinity";
  if (isInfinite && (left.kind === "zero" || right.kind === "zero")) return invalid(context);
  noteDenormals(left, right, context);
  if (isInfinite) return infinity(negative);
  return finite(negative, left.significand * right.significand, left.exponent + right.exponent);
}

export function divide(dividend: Float, divisor: Float, context: FloatContext): Float {
  const nan = propagateNan(dividend, divisor, context);
  if (nan) return nan;
  const negative = dividend.negative !== divisor.negative;
  if (dividend.kind === divisor.kind && dividend.kind !== "finite") return invalid(context);
  if (dividend.kind === "finite" && divisor.kind === "zero") {
    context.raised |= EXCEPTION.DIVIDE_BY_ZERO;
    return infinity(negative);
  }
  noteDenormals(dividend, divisor, context);
  if (dividend.kind === "infinity") return infinity(negative);
  if (dividend.kind === "zero" || divisor.kind === "infinity") return zero(negative);
  const shift = WORKING_BITS + bitLength(divisor.significand);
  const scaled = dividend.significand << BigInt(shift);
  const exponent = dividend.exponent - divisor.exponent - shift;
  return withStickyBit(negative, scaled / divisor.significand, exponent, scaled % divisor.significand !== 0n);
}

export function squareRoot(value: Float, context: FloatContext): Float {
  const nan = propagateNan(value, value, context);
  if (nan) return nan;
  if (value.negative && value.kind !== "zero") return invalid(context);
  noteDenormals(value, value, context);
  if (value.kind !== "finite") return value;
  const shift = 2 * WORKING_BITS + (value.exponent & 1);
  const scaled = value.significand << BigInt(shift);
  const root = integerSquareRoot(scaled);
  return withStickyBit(false, root, (value.exponent - shift) / 2, root * root !== scaled);
}

/** Newton's method, which falls toward the root from above. */
function integerSquareRoot(square: bigint): bigint {
  let root = 1n << BigInt((bitLength(square) + 1) >> 1);
  for (;;) {
    const next = (root + square / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export type Ordering = "less" | "equal" | "greater" | "unordered";

/** A `signaling` comparison raises invalid for any NaN, and a `quiet` one only for a signaling NaN. */
export function compare(left: Float, right: Float, kind: "signaling" | "quiet", context: FloatContext): Ordering {
  if (!isNumber(left) || !isNumber(right)) {
    const isNeverQuiet = (value: Float): boolean => isSignaling(value) || value.kind === "unsupported";
    if (kind === "signaling" || isNeverQuiet(left) || isNeverQuiet(right)) invalid(context);
    return "unordered";
  }
  noteDenormals(left, right, context);
  const infinitySign = (value: Float): bigint => (value.kind !== "infinity" ? 0n : value.negative ? -1n : 1n);
  const exponent = Math.min(left.exponent, right.exponent);
  const difference =
    infinitySign(left) - infinitySign(right) || toFixedPoint(left, exponent) - toFixedPoint(right, exponent);
  return difference < 0n ? "less" : difference > 0n ? "greater" : "equal";
}
