import { ROUNDING } from "../../../softfloat/context.js";
import { EXTENDED } from "../../../softfloat/format.js";
import { REDUCTION_LIMIT } from "../../../softfloat/remainder.js";
import { f64 } from "../../../wasm/float.js";
import { i32, i64, select, type Int } from "../../../wasm/value.js";
import { CONTROL, PRECISIONS } from "../words.js";
import { normalize } from "./conversion.js";
import { SIGN, TOP_BIT, type FastX87, type Ordinary } from "./fast-x87.js";
import { divideWide, multiplyWide, overflowOfShift, shiftRightSticky, type Wide } from "./wide.js";

/** Rounds a normalized significand of 128 bits, or zero, as the precision and rounding controls say. */
function roundResult(x87: FastX87, sign: Int, exponent: Int, { high, low }: Wide): Ordinary {
  const { code } = x87;
  const field = x87.control.shrU(CONTROL.PRECISION_SHIFT);
  const [kept, dropped, spareBits] = [code.variable(high), code.variable(low), code.variable(i32(0))];
  code.if(field.and(1).isZero(), () => {
    const precision = code.let(select(field.and(2), i32(PRECISIONS[2]), i32(PRECISIONS[0])));
    code.set(spareBits, i32(64).sub(precision));
    code.set(kept, high.shrU(spareBits));
    code.set(dropped, high.shl(precision).or(low.ne(0).toI64()));
  });
  const significand = code.let(x87.round(sign, kept, dropped).shl(spareBits));
  const carry = code.let(significand.ltU(kept));
  return { sign, exponent: exponent.add(carry), significand: code.let(significand.or(carry.toI64().shl(63))) };
}

/** Stands for the bits below a significand, where only their relation to a half is known, and they are never a half. */
function inexactTail(isExact: Int, isPastHalf: Int): Int {
  return isPastHalf.toI64().shl(63).or(isExact.isZero().toI64());
}

export function isSmallerInMagnitude(left: Ordinary, right: Ordinary): Int {
  return select(
    left.exponent.eq(right.exponent),
    left.significand.ltU(right.significand),
    left.exponent.ltU(right.exponent),
  );
}

export function add(x87: FastX87, left: Ordinary, right: Ordinary): Ordinary {
  const { code } = x87;
  const swaps = code.let(isSmallerInMagnitude(left, right));
  const ofLarger = (part: keyof Ordinary): Int => code.variable(select(swaps, right[part], left[part]));
  const ofSmaller = (part: keyof Ordinary): Int => code.let(select(swaps, left[part], right[part]));
  const [sign, exponent, high] = [ofLarger("sign"), ofLarger("exponent"), ofLarger("significand")];
  const aligned = shiftRightSticky(code, ofSmaller("significand"), code.let(exponent.sub(ofSmaller("exponent"))));
  const low = code.variable(aligned.low);

  const addMagnitudes = (): void => {
    code.set(high, high.add(aligned.high));
    code.if(high.ltU(aligned.high), () => {
      code.set(low, high.shl(63).or(low.ne(0).toI64()));
      code.set(high, high.shrU(1).or(TOP_BIT));
      code.set(exponent, exponent.add(1));
    });
  };
  const subtractMagnitudes = (): void => {
    code.set(high, high.sub(aligned.high).sub(low.ne(0).toI64()));
    code.set(low, low.neg());
    code.if(high.isZero(), () => {
      code.if(low.isZero(), () => code.set(sign, x87.rounding.eq(ROUNDING.DOWN).mul(SIGN)));
      code.set(high, low);
      code.set(low, i64(0));
      code.set(exponent, exponent.sub(64));
    });
    const shift = code.let(high.clz());
    code.set(high, high.shl(shift).or(overflowOfShift(low, shift)));
    code.set(low, low.shl(shift));
    code.set(exponent, exponent.sub(shift.toI32()));
  };
  code.if(left.sign.eq(right.sign), addMagnitudes, subtractMagnitudes);
  return roundResult(x87, sign, exponent, { high, low });
}

export function subtract(x87: FastX87, left: Ordinary, right: Ordinary): Ordinary {
  return add(x87, left, { ...right, sign: right.sign.xor(SIGN) });
}

export function multiply(x87: FastX87, left: Ordinary, right: Ordinary): Ordinary {
  const { code } = x87;
  const { high, low } = multiplyWide(code, left.significand, right.significand);
  const shift = code.let(high.geS(0));
  const exponent = left.exponent
    .add(right.exponent)
    .sub(EXTENDED.bias - 1)
    .sub(shift);
  const normalized = { high: code.let(high.shl(shift).or(overflowOfShift(low, shift))), low: low.shl(shift) };
  return roundResult(x87, left.sign.xor(right.sign), exponent, normalized);
}

export function divide(x87: FastX87, dividend: Ordinary, divisor: Ordinary): Ordinary {
  const { code } = x87;
  x87.giveUpIf(divisor.significand.isZero());
  // Halving the larger significand keeps the quotient within 64 bits.
  const halves = code.let(dividend.significand.geU(divisor.significand));
  const low = code.let(dividend.significand.and(halves.toI64()).shl(63));
  const quotient = code.call(divideWide, dividend.significand.shrU(halves), low, divisor.significand);
  const rest = code.let(low.sub(quotient.mul(divisor.significand)));
  const tail = inexactTail(rest.isZero(), rest.gtU(divisor.significand.sub(rest)));
  const exponent = dividend.exponent
    .sub(divisor.exponent)
    .add(EXTENDED.bias - 1)
    .add(halves);
  return roundResult(x87, dividend.sign.xor(divisor.sign), exponent, { high: quotient, low: code.let(tail) });
}

export function squareRoot(x87: FastX87, { sign, exponent, significand }: Ordinary): Ordinary {
  const { code } = x87;
  // Halving the significand under an odd biased exponent leaves an even power of two.
  const halves = code.let(exponent.and(1));
  const square = { high: code.let(significand.shrU(halves)), low: code.let(significand.and(halves.toI64()).shl(63)) };
  x87.giveUpIf(sign.or(square.high.eq(-1)));
  const [root, tail] = [code.variable(i64(0)), code.variable(i64(0))];
  code.if(significand.ne(0), () => {
    // One step of Newton's method gives the root, or one more.
    const estimate = code.let(rootFromAbove(square.high));
    const quotient = code.call(divideWide, square.high, square.low, estimate);
    code.set(root, quotient.add(estimate.sub(quotient).shrU(1)));
    code.loop((again) => {
      const { high, low } = multiplyWide(code, root, root);
      const restLow = code.let(square.low.sub(low));
      const restHigh = code.let(square.high.sub(high).sub(square.low.ltU(low).toI64()));
      code.set(tail, inexactTail(restHigh.or(restLow).isZero(), restHigh.ne(0).or(restLow.gtU(root))));
      code.set(root, root.sub(restHigh.shrU(63)));
      code.goToIf(restHigh.ltS(0), again);
    });
  });
  return roundResult(x87, sign, exponent.add(EXTENDED.bias).shrU(1), { high: root, low: tail });
}

/** At least `√(high × 2⁶⁴)`, and right to some 50 bits. It works on half the root, which fits a signed integer. */
function rootFromAbove(high: Int): Int {
  const half = f64.mul(f64.sqrt(f64.convert(high.shrU(2))), f64.constant(2 ** 32));
  const pastAnyError = f64.add(half, f64.constant(2 ** 12));
  return f64.truncSat(pastAnyError, "i64").shl(1).or(1);
}

/** What FPREM gives when it finishes in one step. */
export function remainder(x87: FastX87, dividend: Ordinary, divisor: Ordinary): { value: Ordinary; quotient: Int } {
  const { code } = x87;
  const difference = code.let(dividend.exponent.sub(divisor.exponent));
  x87.giveUpIf(divisor.significand.isZero().or(difference.geS(REDUCTION_LIMIT)));
  const [rest, exponent] = [code.variable(dividend.significand), code.variable(dividend.exponent)];
  const quotient = code.variable(i64(0));
  code.if(difference.geS(0), () => {
    const low = code.let(rest.shl(difference));
    code.set(quotient, code.call(divideWide, overflowOfShift(rest, difference), low, divisor.significand));
    code.set(rest, low.sub(quotient.mul(divisor.significand)));
    code.set(exponent, divisor.exponent);
  });
  return { value: normalize(x87, dividend.sign, exponent, rest), quotient };
}

/** `value × 2^power`, with the power cut to an integer. */
export function scale(x87: FastX87, value: Ordinary, power: Ordinary): Ordinary {
  const integerBits = x87.code.let(power.exponent.sub(EXTENDED.bias - 1));
  x87.giveUpIf(integerBits.gtS(EXTENDED.exponentBits));
  const magnitude = select(integerBits.gtS(0), overflowOfShift(power.significand, integerBits).toI32(), i32(0));
  return { ...value, exponent: value.exponent.add(select(power.sign, magnitude.neg(), magnitude)) };
}
