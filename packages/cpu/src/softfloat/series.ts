import { add, divide, multiply } from "./arithmetic.js";
import { FloatContext } from "./context.js";
import { fromInteger, negate, toFixedPoint, type Float } from "./float.js";

/*
 * The working arithmetic of the transcendental functions. Each is its argument times a series that starts at one,
 * so the error is relative, and some 2⁻⁸⁰ however small the argument is.
 */

const FRACTION_BITS = 88;
const POINT = BigInt(FRACTION_BITS);
const UNIT = 1n << POINT;

/** Intermediate results raise nothing that the guest sees. */
const unseen = new FloatContext();

export const plus = (left: Float, right: Float): Float => add(left, right, unseen);
export const minus = (left: Float, right: Float): Float => add(left, negate(right), unseen);
export const times = (left: Float, right: Float): Float => multiply(left, right, unseen);
export const over = (left: Float, right: Float): Float => divide(left, right, unseen);

/** `1 + x/d(1) + x²/(d(1)·d(2)) + …`, where `d` is `divisor`. */
export function factorialSeries(x: Float, divisor: (index: number) => number): Float {
  const ratio = toFixedPoint(x, -FRACTION_BITS);
  let sum = 0n;
  for (let term = UNIT, index = 1; term !== 0n; index++) {
    sum += term;
    term = ((term * ratio) >> POINT) / BigInt(divisor(index));
  }
  return approximation(sum, x);
}

/** `1 + x/3 + x²/5 + …`, for an `x` well below one. */
export function oddReciprocalSeries(x: Float): Float {
  const ratio = toFixedPoint(x, -FRACTION_BITS);
  let sum = 0n;
  for (let power = UNIT, divisor = 1n; power / divisor !== 0n; divisor += 2n) {
    sum += power / divisor;
    power = (power * ratio) >> POINT;
  }
  return approximation(sum, x);
}

/** One more bit makes the sum inexact, and keeps it on the right side of one where `x` is too small to count. */
function approximation(sum: bigint, x: Float): Float {
  return fromInteger(2n * sum + (x.negative ? -1n : 1n), -FRACTION_BITS - 1);
}
