import { EXCEPTION, type FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import { finite, fromInteger, infinity, leadingExponent, toFixedPoint, zero, type Float } from "./float.js";

/** A scale of two to this power takes any value out of range, even once a trap has wrapped its exponent. */
const SATURATING_EXPONENT = 16;

export function timesPowerOfTwo({ negative, significand, exponent }: Float, power: number): Float {
  return finite(negative, significand, exponent + power);
}

/** `value × 2^power`, with the power cut to an integer. Intel SDM vol. 2A, FSCALE. */
export function scale(value: Float, power: Float, context: FloatContext): Float {
  const nan = propagateNan(value, power, context);
  if (nan) return nan;
  if (power.kind === "infinity" && value.kind === (power.negative ? "infinity" : "zero")) return invalid(context);
  noteDenormals(value, power, context);
  if (value.kind !== "finite") return value;
  if (power.kind === "infinity") return power.negative ? zero(value.negative) : infinity(value.negative);
  const saturates = leadingExponent(power) >= SATURATING_EXPONENT;
  const bounded = saturates ? finite(power.negative, 1n, SATURATING_EXPONENT) : power;
  return timesPowerOfTwo(value, Number(toFixedPoint(bounded, 0)));
}

/** Splits a value into a power of two and a factor from 1 up to 2. Intel SDM vol. 2A, FXTRACT. */
export function extract(value: Float, context: FloatContext): [exponent: Float, significand: Float] {
  const nan = propagateNan(value, value, context);
  if (nan) return [nan, nan];
  if (value.kind === "zero") context.raised |= EXCEPTION.DIVIDE_BY_ZERO;
  if (value.kind !== "finite") return [infinity(value.kind === "zero"), value];
  noteDenormals(value, value, context);
  const exponent = leadingExponent(value);
  return [fromInteger(BigInt(exponent)), timesPowerOfTwo(value, -exponent)];
}
