import { EXCEPTION, type FloatContext } from "./context.js";
import { DEFAULT_NAN, isSignaling, nan, QUIET_BIT, type Float } from "./float.js";

/*
 * What operations find in their operands. Only the first that applies is raised: a NaN, then an invalid operation or
 * a division by zero, then a denormal. Intel SDM vol. 1, §4.9.2.
 */

/** The quiet NaN that an operation gives if either operand is not a number. */
export function propagateNan(left: Float, right: Float, context: FloatContext): Float | undefined {
  if (left.kind === "unsupported" || right.kind === "unsupported") return invalid(context);
  if (left.kind !== "nan" && right.kind !== "nan") return undefined;
  if (isSignaling(left) || isSignaling(right)) context.raised |= EXCEPTION.INVALID;
  let chosen = left.kind === "nan" ? left : right;
  if (context.nanChoice === "larger" && right.kind === "nan") {
    const isTie = right.significand === chosen.significand;
    if (isTie ? !right.negative : right.significand > chosen.significand) chosen = right;
  }
  return nan(chosen.negative, chosen.significand | QUIET_BIT);
}

export function invalid(context: FloatContext): Float {
  context.raised |= EXCEPTION.INVALID;
  return DEFAULT_NAN;
}

export function noteDenormals(left: Float, right: Float, context: FloatContext): void {
  if (left.isDenormal || right.isDenormal) context.raised |= EXCEPTION.DENORMAL;
}
