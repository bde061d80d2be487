import { routine } from "../../../wasm/callable.js";
import type { FunctionBuilder } from "../../../wasm/function-builder.js";
import { i64, select, type Int } from "../../../wasm/value.js";

/** An unsigned integer of 128 bits. */
export interface Wide {
  readonly high: Int;
  readonly low: Int;
}

const LOW_HALF = 0xffff_ffff;

export function multiplyWide(code: FunctionBuilder, left: Int, right: Int): Wide {
  const [leftLow, leftHigh] = [code.let(left.and(LOW_HALF)), code.let(left.shrU(32))];
  const [rightLow, rightHigh] = [code.let(right.and(LOW_HALF)), code.let(right.shrU(32))];
  const first = code.let(leftHigh.mul(rightLow).add(leftLow.mul(rightLow).shrU(32)));
  const second = leftLow.mul(rightHigh).add(first.and(LOW_HALF));
  const high = leftHigh.mul(rightHigh).add(first.shrU(32)).add(second.shrU(32));
  return { high: code.let(high), low: code.let(left.mul(right)) };
}

/**
 * The quotient of `high × 2⁶⁴ + low` by a divisor that has its top bit set and is larger than `high`. It is long
 * division with two digits of 32 bits: Knuth, The Art of Computer Programming, §4.3.1, algorithm D.
 */
export const divideWide = routine("divideWide", ["i64", "i64", "i64"], "i64", (code, high, low, divisor) => {
  const divisorHigh = code.let(divisor.shrU(32));
  const remainder = code.variable(high);
  const nextDigit = (broughtDown: Int): Int => {
    const digit = code.variable(remainder.divU(divisorHigh));
    const excess = code.let(digit.mul(divisor.and(LOW_HALF)));
    const available = code.let(remainder.sub(digit.mul(divisorHigh)).shl(32).or(broughtDown));
    // The estimate is too large by two at most.
    const deficit = excess.sub(available);
    const correction = select(excess.gtU(available), deficit.gtU(divisor).toI64().add(1), i64(0));
    code.set(digit, digit.sub(correction));
    code.set(remainder, remainder.shl(32).or(broughtDown).sub(digit.mul(divisor)));
    return digit;
  };
  const upper = nextDigit(low.shrU(32));
  code.return(upper.shl(32).or(nextDigit(low.and(LOW_HALF))));
});

/** The bits that a left shift by 0 to 63 pushes out of a value. */
export function overflowOfShift(value: Int, count: Int): Int {
  return value.shrU(1).shrU(count.xor(63));
}

/** `value × 2⁶⁴`, shifted right by any count. If set bits fall off the end, the lowest bit is set to say so. */
export function shiftRightSticky(code: FunctionBuilder, value: Int, count: Int): Wide {
  const high = code.variable(value.shrU(count));
  const low = code.variable(value.shl(1).shl(count.xor(63)));
  code.if(count.geU(64), () => {
    code.set(low, select(count.ltU(128), high.or(low.ne(0).toI64()), value.ne(0).toI64()));
    code.set(high, i64(0));
  });
  return { high, low };
}
