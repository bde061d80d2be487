import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RAX, RDX, VECTOR } from "../../state/architecture.js";
import { routine } from "../../wasm/callable.js";
import type { FunctionBuilder } from "../../wasm/function-builder.js";
import { i64, operation, type Int, type Value } from "../../wasm/value.js";

/** The upper half of the unsigned 128-bit product, from four 32-bit products. */
export function highProduct(code: FunctionBuilder, left: Int, right: Int): Int {
  const low = (value: Int): Int => value.toI32().toI64();
  const high = (value: Int): Int => value.shrU(32);
  const first = code.let(
    high(left)
      .mul(low(right))
      .add(high(low(left).mul(low(right)))),
  );
  const second = low(left).mul(high(right)).add(low(first));
  return high(left).mul(high(right)).add(high(first)).add(high(second));
}

function widen(value: Int, size: number, signed: boolean): Int {
  return signed ? value.signExtend(size).toI64Signed() : value.toI64();
}

/** A product that wraps is off by a multiple of 2⁶⁴, far more than the rounding error of the product in doubles. */
function wrapsSigned64(left: Int, right: Int, product: Int): Int {
  const toDouble = (value: Int): Value => operation("f64", 0xb9, [value]);
  const error = operation("f64", 0xa1, [operation("f64", 0xa2, [toDouble(left), toDouble(right)]), toDouble(product)]);
  const exponent = operation("i64", 0xbd, [error]).shrU(52).toI32().and(0x7ff);
  return exponent.geU(1023 + 63);
}

/** The forms of IMUL that keep only the low half. */
function multiplyTruncated(cpu: Operations, destination: Operand, left: Int, right: Int): void {
  const { size } = destination;
  const product = cpu.let(left.mul(right).toSize(size));
  const overflow =
    size === 8
      ? wrapsSigned64(left, right, product)
      : widen(left, size, true)
          .mul(widen(right, size, true))
          .ne(widen(product, size, true));
  cpu.write(destination, product);
  cpu.flags.setResult(size, product, { cf: overflow, of: overflow });
}

/** The double-width accumulator is AH:AL, DX:AX, EDX:EAX or RDX:RAX. */
function writeAccumulator(cpu: Operations, size: number, low: Int, high: Int): void {
  cpu.writeRegister(RAX, size, low);
  cpu.writeRegister(size === 1 ? RAX : RDX, size, high, size === 1);
}

function multiplyWide(signed: boolean): Semantics {
  return (cpu, operand) => {
    const { size } = operand;
    const [left, right] = [cpu.read(operand), cpu.readRegister(RAX, size)];
    const product = cpu.let(widen(left, size, signed).mul(widen(right, size, signed)));
    let upper = size === 8 ? highProduct(cpu, left, right) : product.shrU(8 * size);
    if (size === 8 && signed) upper = upper.sub(left.shrS(63).and(right)).sub(right.shrS(63).and(left));
    const [low, high] = [cpu.let(product.toSize(size)), cpu.let(upper.toSize(size))];
    const overflow = high.ne(
      signed
        ? low
            .signExtend(size)
            .shrS(low.bits - 1)
            .toSize(size)
        : 0,
    );
    writeAccumulator(cpu, size, low, high);
    cpu.flags.setResult(size, low, { cf: overflow, of: overflow });
  };
}

/** The quotient of `high:low` by a divisor above `high`: long division in base 2³² (Knuth, TAOCP §4.3.1, algorithm D). */
export const divide128 = routine("divide128", ["i64", "i64", "i64"], "i64", (code, high, low, divisor) => {
  const shift = code.let(divisor.clz());
  const normal = code.let(divisor.shl(shift));
  const normalLow = code.let(low.shl(shift));
  const remainder = code.variable(high.shl(shift).or(low.shrU(1).shrU(shift.not())));
  const nextDigit = (incoming: Int): Int => {
    const digit = code.variable(remainder.divU(normal.shrU(32)));
    const rest = code.variable(remainder.sub(digit.mul(normal.shrU(32))));
    code.loop((again) => {
      const tooLarge = digit
        .shrU(32)
        .ne(0)
        .or(digit.mul(normal.toI32().toI64()).gtU(rest.shl(32).or(incoming)));
      code.if(tooLarge, () => {
        code.set(digit, digit.sub(1));
        code.set(rest, rest.add(normal.shrU(32)));
        code.goToIf(rest.shrU(32).isZero(), again);
      });
    });
    code.set(remainder, remainder.shl(32).or(incoming).sub(digit.mul(normal)));
    return digit;
  };
  const upper = nextDigit(normalLow.shrU(32));
  code.return(upper.shl(32).or(nextDigit(normalLow.toI32().toI64())));
});

function quotientUnsigned64(cpu: Operations, high: Int, low: Int, divisor: Int): Int {
  cpu.raiseIf(high.geU(divisor), VECTOR.DE);
  const quotient = cpu.uninitialized("i64");
  cpu.ifUnlikely(
    high.ne(0),
    () => cpu.set(quotient, cpu.call(divide128, high, low, divisor)),
    () => cpu.set(quotient, low.divU(divisor)),
  );
  return quotient;
}

/** Divides the magnitudes. */
function quotientSigned64(cpu: Operations, high: Int, low: Int, divisor: Int): Int {
  const sign = cpu.let(high.shrS(63));
  const negateIf = (mask: Int, value: Int): Int => cpu.let(value.xor(mask).sub(mask));
  const magnitudeHigh = cpu.let(high.xor(sign).add(sign.and(low.isZero().toI64())));
  const magnitude = quotientUnsigned64(cpu, magnitudeHigh, negateIf(sign, low), negateIf(divisor.shrS(63), divisor));
  const quotientSign = cpu.let(high.xor(divisor).shrS(63));
  cpu.raiseIf(magnitude.gtU(i64(0x7fff_ffff_ffff_ffffn).sub(quotientSign)), VECTOR.DE);
  return negateIf(quotientSign, magnitude);
}

function quotientNarrow(cpu: Operations, size: number, signed: boolean, high: Int, low: Int, divisor: Int): Int {
  const dividend = cpu.let(
    widen(high, size, signed)
      .shl(8 * size)
      .or(low.toI64()),
  );
  // No divisor brings -2⁶³ into range, and WebAssembly would trap on dividing it by -1.
  const isHopeless = signed ? divisor.isZero().or(dividend.eq(1n << 63n)) : high.geU(divisor);
  cpu.raiseIf(isHopeless, VECTOR.DE);
  const quotient = cpu.let(dividend[signed ? "divS" : "divU"](widen(divisor, size, signed)));
  if (signed) cpu.raiseIf(quotient.ne(quotient.signExtend(size)), VECTOR.DE);
  return quotient.toSize(size);
}

function divide(signed: boolean): Semantics {
  return (cpu, operand) => {
    const { size } = operand;
    const divisor = cpu.read(operand);
    const low = cpu.readRegister(RAX, size);
    const high = cpu.readRegister(size === 1 ? RAX : RDX, size, size === 1);
    const quotient =
      size < 8
        ? quotientNarrow(cpu, size, signed, high, low, divisor)
        : (signed ? quotientSigned64 : quotientUnsigned64)(cpu, high, low, divisor);
    writeAccumulator(cpu, size, quotient, low.sub(quotient.mul(divisor)));
  };
}

const multiplyInto: Semantics = (cpu, destination, source) =>
  multiplyTruncated(cpu, destination, cpu.read(destination), cpu.read(source));

const multiplyByImmediate: Semantics = (cpu, destination, source, factor) =>
  multiplyTruncated(cpu, destination, cpu.read(source), cpu.read(factor));

export const multiplyRows: readonly Row[] = [
  row("mul", "F6 /4", "Eb", multiplyWide(false)),
  row("mul", "F7 /4", "Ev", multiplyWide(false)),
  row("imul", "F6 /5", "Eb", multiplyWide(true)),
  row("imul", "F7 /5", "Ev", multiplyWide(true)),
  row("imul", "0F AF", "Gv Ev", multiplyInto),
  row("imul", "69", "Gv Ev Iz", multiplyByImmediate),
  row("imul", "6B", "Gv Ev Is", multiplyByImmediate),
  row("div", "F6 /6", "Eb", divide(false)),
  row("div", "F7 /6", "Ev", divide(false)),
  row("idiv", "F6 /7", "Eb", divide(true)),
  row("idiv", "F7 /7", "Ev", divide(true)),
];
