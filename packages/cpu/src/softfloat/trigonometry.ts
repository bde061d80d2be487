import { ONE, PI } from "./constants.js";
import type { FloatContext } from "./context.js";
import { invalid, noteDenormals, propagateNan } from "./exceptions.js";
import { timesPowerOfTwo } from "./exponent.js";
import { finite, leadingExponent, negate, zero, type Float } from "./float.js";
import { exactRemainder } from "./remainder.js";
import { withStickyBit } from "./rounding.js";
import { factorialSeries, minus, oddReciprocalSeries, over, plus, times } from "./series.js";

/** The x87 reduces angles with a π of 66 bits, which shows near the zeros of each function. SDM vol. 1, §8.3.8. */
const REDUCTION_HALF_PI = finite(false, 0xc90fdaa2_2168c234_cn, -67);

const HALF_PI = timesPowerOfTwo(PI, -1);
const QUARTER_PI = timesPowerOfTwo(PI, -2);

export function isAngleTooLarge(angle: Float): boolean {
  return angle.kind === "finite" && leadingExponent(angle) >= 63;
}

export function sine(angle: Float, context: FloatContext): Float {
  return refuse(angle, context) ?? (angle.kind === "zero" ? angle : shiftedSine(angle, 0));
}

export function cosine(angle: Float, context: FloatContext): Float {
  return refuse(angle, context) ?? (angle.kind === "zero" ? ONE : shiftedSine(angle, 1));
}

export function tangent(angle: Float, context: FloatContext): Float {
  if (angle.kind !== "finite") return refuse(angle, context) ?? angle;
  noteDenormals(angle, angle, context);
  const { negative, significand, exponent } = over(shiftedSine(angle, 0), shiftedSine(angle, 1));
  // For a tiny angle the two series agree, but the tangent is still irrational.
  return withStickyBit(negative, significand, exponent, true);
}

/** The NaN that each function gives for what is not an angle. */
function refuse(angle: Float, context: FloatContext): Float | undefined {
  noteDenormals(angle, angle, context);
  return angle.kind === "infinity" ? invalid(context) : propagateNan(angle, angle, context);
}

/** The sine of the angle plus so many quarter turns. */
function shiftedSine(angle: Float, quarterTurns: number): Float {
  const { value: rest, quotient } = exactRemainder(angle, REDUCTION_HALF_PI, "nearest");
  const quadrant = Number((angle.negative ? -quotient : quotient) & 3n) + quarterTurns;
  const negatedSquare = negate(times(rest, rest));
  const value =
    quadrant & 1
      ? factorialSeries(negatedSquare, (index) => 2 * index * (2 * index - 1))
      : times(
          rest,
          factorialSeries(negatedSquare, (index) => 2 * index * (2 * index + 1)),
        );
  return quadrant & 2 ? negate(value) : value;
}

/** The angle of the point `(x, y)`, from -π to π. Intel SDM vol. 2A, FPATAN. */
export function angleOfPoint(x: Float, y: Float, context: FloatContext): Float {
  const nan = propagateNan(x, y, context);
  if (nan) return nan;
  noteDenormals(x, y, context);
  const acute = acuteAngle({ ...x, negative: false }, { ...y, negative: false });
  return { ...(x.negative ? minus(PI, acute) : acute), negative: y.negative };
}

function acuteAngle(x: Float, y: Float): Float {
  if (x.kind === "infinity" && y.kind === "infinity") return QUARTER_PI;
  if (y.kind === "zero" || x.kind === "infinity") return zero(false);
  if (x.kind === "zero" || y.kind === "infinity") return HALF_PI;
  // Measuring from the nearest axis or diagonal keeps the slope below ⅗.
  const difference = leadingExponent(y) - leadingExponent(x);
  if (difference < -1) return arctangent(over(y, x));
  if (difference > 1) return minus(HALF_PI, arctangent(over(x, y)));
  return plus(QUARTER_PI, arctangent(over(minus(y, x), plus(y, x))));
}

function arctangent(slope: Float): Float {
  return times(slope, oddReciprocalSeries(negate(times(slope, slope))));
}
