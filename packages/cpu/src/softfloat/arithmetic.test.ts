import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { add, compare, divide, multiply, squareRoot, subtract } from "./arithmetic.js";
import { EXCEPTION, FloatContext, ROUNDING } from "./context.js";
import { convert, toInteger } from "./conversion.js";
import { packDecimal, unpackDecimal } from "./decimal.js";
import { finite, type Float, fromInteger } from "./float.js";
import { DOUBLE, EXTENDED, pack, SINGLE, unpack } from "./format.js";
import { powerOfTwoMinusOne, timesLog2, timesLog2OfOnePlus } from "./logarithm.js";
import { partialRemainder } from "./remainder.js";
import { angleOfPoint, cosine, sine, tangent } from "./trigonometry.js";

/* JavaScript's own numbers are the judge here. The host's x87 and SSE units judge the instructions built on this. */

const RUNS = { seed: 87, numRuns: 500 };
const context = new FloatContext();

const fromNumber = (value: number) => unpack(DOUBLE, new BigUint64Array(Float64Array.of(value).buffer)[0]);
const toNumber = (value: Float) => new Float64Array(BigUint64Array.of(pack(DOUBLE, value, context)).buffer)[0];

type Binary = (left: Float, right: Float, context: FloatContext) => Float;

describe("doubles", () => {
  const anyDouble = fc.oneof(fc.double(), fc.double({ min: -9, max: 9 }), fc.integer());

  test.each<[string, Binary, (left: number, right: number) => number]>([
    ["sums", add, (left, right) => left + right],
    ["differences", subtract, (left, right) => left - right],
    ["products", multiply, (left, right) => left * right],
    ["quotients", divide, (left, right) => left / right],
    ["square roots", (value) => squareRoot(value, context), Math.sqrt],
  ])("%s are those of JavaScript", (_name, ours, theirs) => {
    const agrees = (left: number, right: number) =>
      Object.is(toNumber(ours(fromNumber(left), fromNumber(right), context)), theirs(left, right));
    fc.assert(fc.property(anyDouble, anyDouble, agrees), RUNS);
  });

  test("partial remainders end at JavaScript's remainder", () => {
    const agrees = (left: number, right: number) => {
      let step = partialRemainder(fromNumber(left), fromNumber(right), "toward-zero", context);
      while (step.quotient === "partial")
        step = partialRemainder(step.value, fromNumber(right), "toward-zero", context);
      return Object.is(toNumber(step.value), left % right);
    };
    fc.assert(fc.property(anyDouble, anyDouble, agrees), RUNS);
  });

  test("they are ordered as in JavaScript", () => {
    const agrees = (left: number, right: number) =>
      compare(fromNumber(left), fromNumber(right), "quiet", context) ===
      (left < right ? "less" : left > right ? "greater" : left === right ? "equal" : "unordered");
    fc.assert(fc.property(anyDouble, anyDouble, agrees), RUNS);
  });

  test("they narrow to singles as Math.fround does, and survive 80 bits", () => {
    const agrees = (value: number) => {
      const through = (format: typeof SINGLE) =>
        toNumber(unpack(format, pack(format, convert(fromNumber(value), context), context)));
      return Object.is(through(SINGLE), Math.fround(value)) && Object.is(through(EXTENDED), value);
    };
    fc.assert(fc.property(anyDouble, agrees), RUNS);
  });
});

describe("transcendental functions", () => {
  const between = (min: number, max: number) =>
    fc.integer({ min: min * 1e6, max: max * 1e6 }).map((count) => count / 1e6);

  test.each<[string, Binary, (x: number, y: number) => number, number, number]>([
    ["sine", (x) => sine(x, context), Math.sin, -50, 50],
    ["cosine", (x) => cosine(x, context), Math.cos, -50, 50],
    ["tangent", (x) => tangent(x, context), Math.tan, -50, 50],
    ["angle of a point", angleOfPoint, (x, y) => Math.atan2(y, x), -50, 50],
    ["2^x - 1", (x) => powerOfTwoMinusOne(x, context), (x) => Math.expm1(x * Math.LN2), -1, 1],
    ["y × log₂ x", timesLog2, (x, y) => y * Math.log2(x), 0.25, 50],
    ["y × log₂(x + 1)", timesLog2OfOnePlus, (x, y) => y * Math.log1p(x) * Math.LOG2E, -0.25, 0.25],
  ])("%s agrees with Math", (_name, ours, theirs, min, max) => {
    const agrees = (x: number, y: number) =>
      Math.abs(toNumber(ours(fromNumber(x), fromNumber(y), context)) - theirs(x, y)) <= 1e-13 * Math.abs(theirs(x, y));
    fc.assert(fc.property(between(min, max), between(min, max), agrees), RUNS);
  });
});

test.each([
  ["NEAREST", [2n, 4n, -2n]],
  ["DOWN", [2n, 3n, -3n]],
  ["UP", [3n, 4n, -2n]],
  ["TOWARD_ZERO", [2n, 3n, -2n]],
] as const)("2.5, 3.5 and -2.5 round to integers in the mode %s", (mode, integers) => {
  expect([2.5, 3.5, -2.5].map((value) => toInteger(fromNumber(value), 32, context, ROUNDING[mode]))).toEqual(integers);
});

test("a result that rounds up to the smallest normal number is not tiny", () => {
  const raisedBy = (significand: bigint, exponent: number) => {
    const fresh = new FloatContext();
    expect(pack(SINGLE, finite(false, significand, exponent), fresh)).toBe(0x0080_0000n);
    return fresh.raised;
  };
  expect(raisedBy(0x1ff_ffffn, -151)).toBe(EXCEPTION.INEXACT);
  expect(raisedBy(0xff_ffffn, -150)).toBe(EXCEPTION.INEXACT | EXCEPTION.UNDERFLOW);
});

test("packed decimals hold any integer of eighteen digits", () => {
  const survives = (integer: bigint) =>
    toInteger(unpackDecimal(packDecimal(fromInteger(integer), context)), 64, context) === integer;
  fc.assert(fc.property(fc.bigInt(1n - 10n ** 18n, 10n ** 18n - 1n), survives), RUNS);
  expect(packDecimal(fromInteger(-1234n), context)).toBe(0x8000_0000_0000_0000_1234n);
});
