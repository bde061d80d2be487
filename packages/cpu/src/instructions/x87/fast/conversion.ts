import { EXTENDED, specialExponent, type Format } from "../../../softfloat/format.js";
import { i32, i64, select, type Int } from "../../../wasm/value.js";
import { SIGN, TOP_BIT, type FastX87, type Ordinary } from "./fast-x87.js";
import { shiftRightSticky } from "./wide.js";

/** With this exponent, the significand is the value itself. */
const INTEGER_EXPONENT = EXTENDED.bias + EXTENDED.fractionBits;

/** `magnitude` units in the last place of a number with this exponent. */
export function normalize({ code }: FastX87, sign: Int, exponent: Int, magnitude: Int): Ordinary {
  const shift = code.let(magnitude.clz());
  return {
    sign,
    exponent: code.let(select(magnitude.isZero(), i32(0), exponent.sub(shift.toI32()))),
    significand: code.let(magnitude.shl(shift)),
  };
}

export function fromInteger(x87: FastX87, integer: Int): Ordinary {
  const sign = x87.code.let(integer.ltS(0).mul(SIGN));
  return normalize(x87, sign, i32(INTEGER_EXPONENT), x87.code.let(select(sign, integer.neg(), integer)));
}

/** A signed integer of `size` bytes, as an i64. */
export function toInteger(x87: FastX87, value: Ordinary, size: number, truncates: boolean): Int {
  x87.giveUpIf(value.exponent.geU(INTEGER_EXPONENT));
  const magnitude = integralMagnitude(x87, value, truncates);
  x87.giveUpIf(magnitude.shrU(8 * size - 1).ne(0));
  return select(value.sign, magnitude.neg(), magnitude);
}

export function roundToIntegral(x87: FastX87, value: Ordinary): Ordinary {
  const { code } = x87;
  const [exponent, magnitude] = [code.variable(value.exponent), code.variable(value.significand)];
  code.if(exponent.ltU(INTEGER_EXPONENT), () => {
    code.set(magnitude, integralMagnitude(x87, value, false));
    code.set(exponent, i32(INTEGER_EXPONENT));
  });
  return normalize(x87, value.sign, exponent, magnitude);
}

function integralMagnitude(x87: FastX87, { sign, exponent, significand }: Ordinary, truncates: boolean): Int {
  const { high, low } = shiftRightSticky(x87.code, significand, x87.code.let(i32(INTEGER_EXPONENT).sub(exponent)));
  return x87.round(sign, high, low, truncates);
}

/** Widens a single or a double. */
export function fromFloat(x87: FastX87, format: Format, bits: Int): Ordinary {
  const { code } = x87;
  const { exponentBits, fractionBits, bias } = format;
  const biased = code.let(bits.shrU(fractionBits).toI32().and(specialExponent(format)));
  const exponent = code.variable(biased.add(EXTENDED.bias - bias));
  const significand = code.variable(bits.shl(EXTENDED.fractionBits - fractionBits).or(TOP_BIT));
  code.if(biased.sub(1).geU(specialExponent(format) - 1), () => {
    x87.giveUpIf(biased.or(significand.ne(TOP_BIT)));
    code.set(exponent, i32(0));
    code.set(significand, i64(0));
  });
  return { sign: code.let(bits.bit(exponentBits + fractionBits).mul(SIGN)), exponent, significand };
}

/** Rounds to a single or a double, and gives its bits. */
export function toFloat(x87: FastX87, format: Format, { sign, exponent, significand }: Ordinary): Int {
  const { code } = x87;
  const { exponentBits, fractionBits, bias, precision } = format;
  const magnitude = code.variable(i64(0));
  code.if(significand.ne(0), () => {
    const biased = code.let(exponent.sub(EXTENDED.bias - bias));
    x87.giveUpIf(biased.sub(1).geU(specialExponent(format) - 1));
    const rounded = x87.round(sign, significand.shrU(64 - precision), significand.shl(precision));
    // The integer bit, and a carry out of the rounding, each add one to the exponent.
    code.set(magnitude, biased.sub(1).toI64().shl(fractionBits).add(rounded));
    x87.giveUpIf(magnitude.shrU(fractionBits).eq(specialExponent(format)));
  });
  return magnitude.or(
    sign
      .ne(0)
      .toI64()
      .shl(exponentBits + fractionBits),
  );
}
