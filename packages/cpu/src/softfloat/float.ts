/**
 * A floating-point datum of no particular format, with as many bits as it needs. Operations take and give these, and
 * only `pack` rounds: `pack(DOUBLE, add(unpack(DOUBLE, a, context), unpack(DOUBLE, b, context), context), context)`.
 */
export interface Float {
  /** `finite` excludes zero. `unsupported` is an 80-bit encoding whose integer bit contradicts its exponent. */
  readonly kind: "zero" | "finite" | "infinity" | "nan" | "unsupported";
  readonly negative: boolean;
  /** The magnitude is `significand × 2^exponent`. A NaN has its fraction here, with the quiet bit as bit 62. */
  readonly significand: bigint;
  readonly exponent: number;
  /** It was a denormal in the format that it came from. */
  readonly isDenormal: boolean;
}

export const QUIET_BIT = 1n << 62n;

export function finite(negative: boolean, significand: bigint, exponent: number, isDenormal: boolean = false): Float {
  return { kind: significand === 0n ? "zero" : "finite", negative, significand, exponent, isDenormal };
}

export function zero(negative: boolean): Float {
  return finite(negative, 0n, 0);
}

export function infinity(negative: boolean): Float {
  return { kind: "infinity", negative, significand: 0n, exponent: 0, isDenormal: false };
}

export function nan(negative: boolean, fraction: bigint): Float {
  return { kind: "nan", negative, significand: fraction, exponent: 0, isDenormal: false };
}

/** The result of an invalid operation, which Intel calls the QNaN floating-point indefinite. */
export const DEFAULT_NAN = nan(true, QUIET_BIT);
export const UNSUPPORTED: Float = { ...DEFAULT_NAN, kind: "unsupported" };

/** `integer × 2^exponent`. */
export function fromInteger(integer: bigint, exponent: number = 0): Float {
  return finite(integer < 0n, integer < 0n ? -integer : integer, exponent);
}

export function isNumber({ kind }: Float): boolean {
  return kind !== "nan" && kind !== "unsupported";
}

export function isSignaling({ kind, significand }: Float): boolean {
  return kind === "nan" && significand < QUIET_BIT;
}

/** A NaN keeps its sign. */
export function negate(value: Float): Float {
  return isNumber(value) ? { ...value, negative: !value.negative } : value;
}

/** The significand with the sign, in units of `2^exponent`. Smaller bits are dropped. */
export function toFixedPoint(value: Float, exponent: number): bigint {
  const magnitude = value.significand << BigInt(value.exponent - exponent);
  return value.negative ? -magnitude : magnitude;
}

/** The power of two at or just below the magnitude of a finite value. */
export function leadingExponent({ significand, exponent }: Float): number {
  return exponent + bitLength(significand) - 1;
}

export function bitLength(magnitude: bigint): number {
  const digits = magnitude.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(parseInt(digits[0], 16));
}
