import { multiply } from "./arithmetic.js";
import { LN_2, LOG2_E, ONE } from "./constants.js";
import { EXCEPTION, type FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import { timesPowerOfTwo } from "./exponent.js";
import { finite, fromInteger, infinity, leadingExponent, negate, type Float } from "./float.js";
import { EXTENDED } from "./format.js";
import { factorialSeries, minus, oddReciprocalSeries, over, plus, times } from "./series.js";

const THREE_HALVES = finite(false, 3n, -1);

/** `2^x - 1`. The manual defines it from -1 to 1; beyond that, processors give `x` back. SDM vol. 2A, F2XM1. */
export function powerOfTwoMinusOne(x: Float, context: FloatContext): Float {
  const nan = propagateNan(x, x, context);
  if (nan) return nan;
  if (x.kind === "infinity" && x.negative) return negate(ONE);
  if (x.kind !== "finite") return x;
  noteDenormals(x, x, context);
  context.raised |= EXCEPTION.INEXACT;
  if (x.negative && plus(x, ONE).kind === "zero") return timesPowerOfTwo(x, -1);
  if (leadingExponent(x) >= 0) return x;
  const natural = times(x, LN_2);
  return times(
    natural,
    factorialSeries(natural, (index) => index + 1),
  );
}

/** `y × log₂ x`. Intel SDM vol. 2A, FYL2X. */
export function timesLog2(x: Float, y: Float, context: FloatContext): Float {
  const nan = propagateNan(x, y, context);
  if (nan) return nan;
  if (x.kind === "zero" && y.kind === "finite") {
    context.raised |= EXCEPTION.DIVIDE_BY_ZERO;
    return infinity(!y.negative);
  }
  if (x.kind === "zero") return multiply(y, infinity(true), context);
  if (x.negative) return invalid(context);
  return timesLogarithm(y, x.kind === "infinity" ? x : log2(x), x, context);
}

/** `y × log₂(x + 1)`. The manual defines it for an `x` below 1 - √½ in magnitude. SDM vol. 2A, FYL2XP1. */
export function timesLog2OfOnePlus(x: Float, y: Float, context: FloatContext): Float {
  const nan = propagateNan(x, y, context);
  if (nan) return nan;
  if (x.kind === "zero") return multiply(y, x, context);
  const sum = plus(x, ONE);
  if (sum.kind === "infinity") return timesLog2(sum, y, context);
  if (sum.kind === "finite" && !sum.negative) return timesLogarithm(y, log2(sum), x, context);
  // Where there is no logarithm, processors give `x` back.
  const product = timesLogarithm(y, x, x, context);
  return product.kind === "finite" ? x : product;
}

function timesLogarithm(y: Float, logarithm: Float, x: Float, context: FloatContext): Float {
  const product = multiply(y, { ...logarithm, isDenormal: x.isDenormal }, context);
  if (product.kind !== "finite") return product;
  // Processors call even the logarithm of a power of two inexact.
  context.raised |= EXCEPTION.INEXACT | (leadingExponent(product) <= -EXTENDED.bias ? EXCEPTION.UNDERFLOW : 0);
  return product;
}

/** For a factor `m` from ⅔ to ⁴⁄₃, `ln m = 2 artanh((m - 1) / (m + 1))`. */
function log2(x: Float): Float {
  const power = leadingExponent(times(x, THREE_HALVES));
  const factor = timesPowerOfTwo(x, -power);
  const whole = fromInteger(BigInt(power));
  const ratio = over(minus(factor, ONE), plus(factor, ONE));
  if (ratio.kind === "zero") return whole;
  const natural = timesPowerOfTwo(times(ratio, oddReciprocalSeries(times(ratio, ratio))), 1);
  return plus(whole, times(natural, LOG2_E));
}
