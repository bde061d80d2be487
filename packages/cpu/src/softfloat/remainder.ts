import type { FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import { finite, leadingExponent, type Float } from "./float.js";

export interface Remainder {
  readonly value: Float;
  /** The magnitude of the quotient. `partial` means that the value needs reducing again. */
  readonly quotient: bigint | "partial";
}

/** FPREM and FPREM1 finish at once only if the exponents differ by less than this. */
export const REDUCTION_LIMIT = 64;

export type QuotientRounding = "toward-zero" | "nearest";

/** One step of the reduction. Intel SDM vol. 2A, FPREM and FPREM1. */
export function partialRemainder(
  dividend: Float,
  divisor: Float,
  rounding: QuotientRounding,
  context: FloatContext,
): Remainder {
  const nan = propagateNan(dividend, divisor, context);
  if (nan) return { value: nan, quotient: 0n };
  if (dividend.kind === "infinity" || divisor.kind === "zero") return { value: invalid(context), quotient: 0n };
  noteDenormals(dividend, divisor, context);
  if (dividend.kind === "zero" || divisor.kind === "infinity") return { value: dividend, quotient: 0n };
  const difference = leadingExponent(dividend) - leadingExponent(divisor);
  if (difference < REDUCTION_LIMIT) return exactRemainder(dividend, divisor, rounding);
  // The manual allows a step of 32 to 63 bits. Processors take the one that leaves a multiple of 32.
  const multiple = finite(false, divisor.significand, divisor.exponent + (difference & ~31) - 32);
  return { value: exactRemainder(dividend, multiple, "toward-zero").value, quotient: "partial" };
}

/** Both operands are finite. A remainder of zero has the dividend's sign. */
export function exactRemainder(
  dividend: Float,
  divisor: Float,
  rounding: QuotientRounding,
): { value: Float; quotient: bigint } {
  const exponent = Math.min(dividend.exponent, divisor.exponent);
  const whole = dividend.significand << BigInt(dividend.exponent - exponent);
  const unit = divisor.significand << BigInt(divisor.exponent - exponent);
  const quotient = whole / unit;
  const rest = whole % unit;
  return rounding === "nearest" && 2n * rest + (quotient & 1n) > unit
    ? { value: finite(!dividend.negative, unit - rest, exponent), quotient: quotient + 1n }
    : { value: finite(dividend.negative, rest, exponent), quotient };
}
