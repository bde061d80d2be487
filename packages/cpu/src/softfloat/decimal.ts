import type { FloatContext } from "./context.js";
import { toIntegerBetween } from "./conversion.js";
import { finite, type Float } from "./float.js";

/* The packed decimal format: eighteen digits of four bits, and a sign in bit 79. Intel SDM vol. 1, §4.7. */

const DIGIT_COUNT = 18;
const LARGEST = 10n ** BigInt(DIGIT_COUNT) - 1n;
const SIGN = 1n << 79n;
const INDEFINITE = 0xffff_c000_0000_0000_0000n;

export function unpackDecimal(bits: bigint): Float {
  let magnitude = 0n;
  for (let digit = DIGIT_COUNT - 1; digit >= 0; digit--)
    magnitude = 10n * magnitude + ((bits >> BigInt(4 * digit)) & 0xfn);
  return finite((bits & SIGN) !== 0n, magnitude, 0);
}

export function packDecimal(value: Float, context: FloatContext): bigint {
  const integer = toIntegerBetween(value, -LARGEST, LARGEST, context);
  if (integer === undefined) return INDEFINITE;
  // Decimal digits, read as hexadecimal ones, take four bits each.
  return value.negative ? SIGN | BigInt(`0x${-integer}`) : BigInt(`0x${integer}`);
}
