import type { FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import { toFixedPoint, type Float } from "./float.js";
import { roundAt } from "./rounding.js";

/** Passes a value on toward another format: a NaN becomes quiet, and a denormal raises its exception. */
export function convert(value: Float, context: FloatContext): Float {
  noteDenormals(value, value, context);
  return propagateNan(value, value, context) ?? value;
}

/** As ROUNDSD, which does not raise the denormal exception. */
export function roundToIntegral(value: Float, context: FloatContext, rounding: number = context.rounding): Float {
  return (
    propagateNan(value, value, context) ?? (value.kind === "finite" ? roundAt(value, 0, context, rounding) : value)
  );
}

/** A signed integer of so many bits. What does not fit is invalid, and gives the most negative one. */
export function toInteger(
  value: Float,
  bits: number,
  context: FloatContext,
  rounding: number = context.rounding,
): bigint {
  const lowest = -1n << BigInt(bits - 1);
  return toIntegerBetween(value, lowest, ~lowest, context, rounding) ?? lowest;
}

/** Raises invalid, and not inexact, if the rounded value lies outside the two inclusive bounds. */
export function toIntegerBetween(
  value: Float,
  lowest: bigint,
  highest: bigint,
  context: FloatContext,
  rounding: number = context.rounding,
): bigint | undefined {
  const earlier = context.raised;
  if (value.kind === "finite" || value.kind === "zero") {
    const integer = toFixedPoint(roundAt(value, 0, context, rounding), 0);
    if (integer >= lowest && integer <= highest) return integer;
  }
  context.raised = earlier;
  context.roundedUp = false;
  invalid(context);
  return undefined;
}
