import { EXCEPTION, ROUNDING, type FloatContext } from "./context.js";
import { finite, infinity, leadingExponent, nan, UNSUPPORTED, zero, type Float } from "./float.js";
import { roundAt } from "./rounding.js";

/** A binary format. Intel SDM vol. 1, §4.2.2. */
export interface Format {
  readonly exponentBits: number;
  /** The bits below the binary point. */
  readonly fractionBits: number;
  /** The bits below the exponent: one more than the fraction where the integer bit is stored. */
  readonly significandBits: number;
  readonly bias: number;
  /** The significant bits that results are rounded to. The x87's precision control lowers it. */
  readonly precision: number;
}

export const SINGLE: Format = { exponentBits: 8, fractionBits: 23, significandBits: 23, bias: 127, precision: 24 };
export const DOUBLE: Format = { exponentBits: 11, fractionBits: 52, significandBits: 52, bias: 1023, precision: 53 };
export const EXTENDED: Format = { exponentBits: 15, fractionBits: 63, significandBits: 64, bias: 16383, precision: 64 };

/** The biased exponent of infinities and NaNs. */
export function specialExponent({ exponentBits }: Format): number {
  return (1 << exponentBits) - 1;
}

/** Decodes the low bits of `bits`. It raises nothing: that is for the operation that uses the value. */
export function unpack(format: Format, bits: bigint, context?: FloatContext): Float {
  const { exponentBits, fractionBits, significandBits, bias } = format;
  const head = Number(BigInt.asUintN(exponentBits + 1, bits >> BigInt(significandBits)));
  const negative = head >> exponentBits !== 0;
  const biased = head & specialExponent(format);
  const stored = BigInt.asUintN(significandBits, bits);
  if (biased === 0) {
    if (stored === 0n || context?.denormalsAreZero) return zero(negative);
    return finite(negative, stored, 1 - bias - fractionBits, true);
  }
  const integerBit = 1n << BigInt(fractionBits);
  if (significandBits > fractionBits && stored < integerBit) return UNSUPPORTED;
  if (biased !== specialExponent(format)) return finite(negative, stored | integerBit, biased - bias - fractionBits);
  const fraction = stored & ~integerBit;
  return fraction === 0n ? infinity(negative) : nan(negative, fraction << BigInt(EXTENDED.fractionBits - fractionBits));
}

/** Rounds to the format and encodes, raising overflow, underflow and inexact. */
export function pack(format: Format, value: Float, context: FloatContext): bigint {
  const { exponentBits, fractionBits, significandBits, bias } = format;
  const rounded = value.kind === "finite" ? roundToFormat(format, value, context) : value;
  let biased = 0;
  let significand = 0n;
  if (rounded.kind === "finite") {
    const leading = leadingExponent(rounded);
    biased = Math.max(leading + bias, 0);
    significand = rounded.significand << BigInt(rounded.exponent + fractionBits - Math.max(leading, 1 - bias));
  } else if (rounded.kind !== "zero") {
    biased = specialExponent(format);
    significand = (1n << BigInt(fractionBits)) | (rounded.significand >> BigInt(EXTENDED.fractionBits - fractionBits));
  }
  const head = (Number(rounded.negative) << exponentBits) | biased;
  return (BigInt(head) << BigInt(significandBits)) | BigInt.asUintN(significandBits, significand);
}

/** x86 looks for overflow and tininess after it has rounded as if the exponent had no bounds. SDM vol. 1, §4.9.1. */
function roundToFormat(format: Format, value: Float, context: FloatContext): Float {
  const { bias, precision } = format;
  const earlier = context.raised;
  const unbounded = roundAt(value, leadingExponent(value) + 1 - precision, context);
  const leading = leadingExponent(unbounded);
  if (leading > bias) {
    context.raised |= EXCEPTION.OVERFLOW;
    return context.unmasked & EXCEPTION.OVERFLOW
      ? wrapExponent(format, unbounded, context)
      : maskedOverflow(format, value.negative, context);
  }
  if (leading >= 1 - bias) return unbounded;
  if (context.unmasked & EXCEPTION.UNDERFLOW) {
    context.raised |= EXCEPTION.UNDERFLOW;
    return wrapExponent(format, unbounded, context);
  }
  context.raised = 0;
  const denormal = context.flushToZero ? zero(value.negative) : roundAt(value, 2 - bias - precision, context);
  const isInexact = context.flushToZero || context.raised !== 0;
  context.raised = earlier | (isInexact ? EXCEPTION.UNDERFLOW | EXCEPTION.INEXACT : 0);
  return denormal;
}

/** Intel SDM vol. 1, table 4-10. */
function maskedOverflow({ bias, precision }: Format, negative: boolean, context: FloatContext): Float {
  context.raised |= EXCEPTION.INEXACT;
  context.roundedUp =
    context.rounding === ROUNDING.NEAREST || context.rounding === (negative ? ROUNDING.DOWN : ROUNDING.UP);
  return context.roundedUp
    ? infinity(negative)
    : finite(negative, (1n << BigInt(precision)) - 1n, bias + 1 - precision);
}

/** What a trap handler gets: the result, moved toward the middle of the range. Intel SDM vol. 1, §8.5.4 and §8.5.5. */
function wrapExponent({ exponentBits, bias }: Format, value: Float, context: FloatContext): Float {
  const isHuge = leadingExponent(value) > 0;
  const adjustment = 3 << (exponentBits - 2);
  const wrapped = finite(value.negative, value.significand, value.exponent + (isHuge ? -adjustment : adjustment));
  const leading = leadingExponent(wrapped);
  if (leading >= 1 - bias && leading <= bias) return wrapped;
  context.raised |= EXCEPTION.INEXACT;
  context.roundedUp = isHuge;
  return isHuge ? infinity(value.negative) : zero(value.negative);
}
