import { EXCEPTION, ROUNDING, type FloatContext } from "./context.js";
import { finite, type Float } from "./float.js";

/** Rounds a finite value or a zero to a multiple of `2^exponent`, and raises inexact if that changes it. */
export function roundAt(
  value: Float,
  exponent: number,
  context: FloatContext,
  rounding: number = context.rounding,
): Float {
  const { negative, significand } = value;
  if (value.exponent >= exponent) return value;
  const droppedBits = exponent - value.exponent;
  const kept = significand >> BigInt(droppedBits);
  const dropped = BigInt.asUintN(droppedBits, significand);
  if (dropped === 0n) return finite(negative, kept, exponent);
  context.raised |= EXCEPTION.INEXACT;
  // Adding the lowest kept bit breaks a tie toward the even neighbour.
  context.roundedUp =
    rounding === ROUNDING.NEAREST
      ? dropped + (kept & 1n) > 1n << BigInt(droppedBits - 1)
      : rounding === (negative ? ROUNDING.DOWN : ROUNDING.UP);
  return finite(negative, context.roundedUp ? kept + 1n : kept, exponent);
}

/**
 * Stands for a value that may lie between `truncated × 2^exponent` and the next multiple. One more bit says whether
 * it does, so it rounds as the true value would to any precision below that of `truncated`.
 */
export function withStickyBit(negative: boolean, truncated: bigint, exponent: number, isInexact: boolean): Float {
  return finite(negative, (truncated << 1n) | (isInexact ? 1n : 0n), exponent - 1);
}
