import type { Operand } from "../../../decoder/instruction.js";
import type { Row, Semantics } from "../../../decoder/row.js";
import type { Operations } from "../../../semantics/operations.js";
import { convert, toInteger } from "../../../softfloat/conversion.js";
import { ROUNDING } from "../../../softfloat/context.js";
import { fromInteger } from "../../../softfloat/float.js";
import { pack, SINGLE, unpack } from "../../../softfloat/format.js";
import { f32x4, f64x2 } from "../../../wasm/float.js";
import { i32, type Value } from "../../../wasm/value.js";
import { i32x4, lanesOf, v128, vectorOf } from "../../../wasm/vector.js";
import { combining, mapping, readPacked, resetX87Stack, simdRow, writePacked } from "../simd-row.js";
import { ASSUMES } from "./mxcsr.js";
import { failsInAnyLane, isPlain, isZeroOrBetween, merge, PD, PS, SD, smallestNormal, SS } from "./shape.js";
import { TWO_SINGLES, type Shape } from "./shape.js";
import { exactPath, guard, takeSlowPath, type SlowPath } from "./slow-path.js";

/** `rounded` follows MXCSR. */
type Fraction = "rounded" | "truncated";

const ROUNDS = ASSUMES.NEAREST | ASSUMES.INEXACT_UNSEEN;
const ASSUMPTIONS: Record<Fraction, number> = { rounded: ROUNDS, truncated: ASSUMES.INEXACT_UNSEEN };

/** The first magnitude that a signed integer of so many bytes cannot hold, but for its most negative value. */
const limitOf = (bytes: number): number => 2 ** (8 * bytes - 1);

function exactlyBetween(from: Shape, to: Shape): SlowPath {
  return exactPath(`cvt${from.suffix}2${to.suffix}`, {
    count: from.count,
    operandBytes: from.bits.bytes,
    resultBytes: to.bits.bytes,
    compute: (bits, _same, context) => pack(to.format, convert(unpack(from.format, bits, context), context), context),
  });
}

function exactlyFromInteger(bytes: number, { suffix, count, bits, format }: Shape): SlowPath {
  return exactPath(`cvtI${8 * bytes}To${suffix}`, {
    count,
    operandBytes: bytes,
    resultBytes: bits.bytes,
    compute: (integer, _same, context) => pack(format, fromInteger(BigInt.asIntN(8 * bytes, integer)), context),
  });
}

function exactlyToInteger({ suffix, count, bits, format }: Shape, bytes: number, fraction: Fraction): SlowPath {
  const rounding = fraction === "truncated" ? ROUNDING.TOWARD_ZERO : undefined;
  return exactPath(`${fraction}${suffix}ToI${8 * bytes}`, {
    count,
    operandBytes: bits.bytes,
    resultBytes: bytes,
    compute: (float, _same, context) => toInteger(unpack(format, float, context), 8 * bytes, context, rounding),
  });
}

function widen(from: Shape, to: Shape): Semantics {
  return combining((destination, source, { cpu }) => {
    const fast = {
      result: f64x2.promoteLow(source),
      isUnusual: failsInAnyLane(from, isPlain(from, source)),
      assumes: 0,
    };
    const doubles = guard(cpu, fast, () => takeSlowPath(cpu, exactlyBetween(from, to), source));
    return merge(to, destination, doubles);
  });
}

/** The packed form clears the lanes above its two. */
function narrow(from: Shape, to: Shape): Semantics {
  return combining((destination, source, { cpu }) => {
    const result = f32x4.demote(source);
    const fast = {
      result,
      isUnusual: failsInAnyLane(from, isZeroOrBetween(from, source, smallestNormal(to), 2 ** SINGLE.bias)),
      assumes: ROUNDS,
      isInexact: failsInAnyLane(from, f64x2.eq(f64x2.promoteLow(result), source)),
    };
    const singles = guard(cpu, fast, () => takeSlowPath(cpu, exactlyBetween(from, to), source));
    return merge(to, destination, singles);
  });
}

/** The x87 stack changes even if the conversion then raises an unmasked exception. */
function enterMmxEarly(cpu: Operations, operand: Operand): void {
  if (operand.kind === "mmx") resetX87Stack(cpu, "full");
}

/** A double holds any doubleword exactly. */
const doublewordsToDoubles = mapping(f64x2.convert);

function doublewordsToSingles(shape: Shape): Semantics {
  return (cpu, destination, operand) => {
    const source = readPacked(cpu, operand);
    enterMmxEarly(cpu, operand);
    const result = f32x4.convert(source);
    const comesBack = v128.and(i32x4.eq(f32x4.truncSat(result), source), f32x4.lt(result, f32x4.constant(limitOf(4))));
    const fast = { result, isUnusual: i32(0), assumes: ROUNDS, isInexact: failsInAnyLane(shape, comesBack) };
    const singles = guard(cpu, fast, () => takeSlowPath(cpu, exactlyFromInteger(4, shape), source));
    cpu.writeVector(destination, merge(shape, cpu.readVector(destination), singles));
  };
}

function toDoublewords(shape: Shape, fraction: Fraction): Semantics {
  const { abs, constant, eq, lt, nearest, trunc, truncSat } = shape.floats;
  return (cpu, destination, operand) => {
    const source = cpu.readVector(operand);
    enterMmxEarly(cpu, destination);
    const value = fraction === "rounded" ? cpu.let(nearest(source)) : source;
    const fast = {
      result: truncSat(value),
      isUnusual: failsInAnyLane(shape, lt(abs(value), constant(limitOf(4)))),
      assumes: ASSUMPTIONS[fraction],
      isInexact: failsInAnyLane(shape, eq(trunc(source), source)),
    };
    const integers = guard(cpu, fast, () => takeSlowPath(cpu, exactlyToInteger(shape, 4, fraction), source));
    writePacked(cpu, destination, integers);
  };
}

function integerToScalar(shape: Shape): Semantics {
  const { floats, format, scalar } = shape;
  return (cpu, destination, source) => {
    const integer = cpu.read(source);
    const result = scalar.convert(integer);
    const isRounded = scalar.truncSat(result, integer.type).ne(integer);
    const isInexact = isRounded.or(scalar.eq(result, scalar.constant(limitOf(source.size))));
    const slowly = (): Value =>
      floats.extract(takeSlowPath(cpu, exactlyFromInteger(source.size, shape), cpu.let(vectorOf(integer))), 0);
    const alwaysFits = integer.bits <= format.precision;
    const float = alwaysFits ? result : guard(cpu, { result, isUnusual: i32(0), assumes: ROUNDS, isInexact }, slowly);
    cpu.writeVector(destination, floats.replace(cpu.readVector(destination), 0, float));
  };
}

function scalarToInteger(shape: Shape, fraction: Fraction): Semantics {
  const { abs, constant, lt, ne, nearest, trunc, truncSat } = shape.scalar;
  return (cpu, destination, source) => {
    const { size } = destination;
    const vector = cpu.readVector(source);
    const float = shape.floats.extract(vector, 0);
    const value = cpu.let(fraction === "rounded" ? nearest(float) : float);
    const fast = {
      result: truncSat(value, size === 8 ? "i64" : "i32"),
      isUnusual: lt(abs(value), constant(limitOf(size))).isZero(),
      assumes: ASSUMPTIONS[fraction],
      isInexact: ne(trunc(float), float),
    };
    const path = exactlyToInteger(shape, size, fraction);
    const integer = guard(cpu, fast, () => lanesOf(size).extract(takeSlowPath(cpu, path, vector), 0));
    cpu.write(destination, integer);
  };
}

export const convertRows: readonly Row[] = [
  simdRow("cvtps2pd", "NP 0F 5A", "Vx Wq", widen(TWO_SINGLES, PD)),
  simdRow("cvtss2sd", "F3 0F 5A", "Vx Wd", widen(SS, SD)),
  simdRow("cvtpd2ps", "66 0F 5A", "Vx Wx", narrow(PD, PS)),
  simdRow("cvtsd2ss", "F2 0F 5A", "Vx Wq", narrow(SD, SS)),

  simdRow("cvtdq2ps", "NP 0F 5B", "Vx Wx", doublewordsToSingles(PS)),
  simdRow("cvtpi2ps", "NP 0F 2A", "Vx Qq", doublewordsToSingles(TWO_SINGLES)),
  simdRow("cvtdq2pd", "F3 0F E6", "Vx Wq", doublewordsToDoubles),
  simdRow("cvtpi2pd", "66 0F 2A", "Vx Qq", doublewordsToDoubles),
  simdRow("cvtsi2ss", "F3 0F 2A", "Vx Ey", integerToScalar(SS)),
  simdRow("cvtsi2sd", "F2 0F 2A", "Vx Ey", integerToScalar(SD)),

  simdRow("cvtps2dq", "66 0F 5B", "Vx Wx", toDoublewords(PS, "rounded")),
  simdRow("cvtpd2dq", "F2 0F E6", "Vx Wx", toDoublewords(PD, "rounded")),
  simdRow("cvtps2pi", "NP 0F 2D", "Pq Wq", toDoublewords(TWO_SINGLES, "rounded")),
  simdRow("cvtpd2pi", "66 0F 2D", "Pq Wx", toDoublewords(PD, "rounded")),
  simdRow("cvtss2si", "F3 0F 2D", "Gy Wd", scalarToInteger(SS, "rounded")),
  simdRow("cvtsd2si", "F2 0F 2D", "Gy Wq", scalarToInteger(SD, "rounded")),
  simdRow("cvttps2dq", "F3 0F 5B", "Vx Wx", toDoublewords(PS, "truncated")),
  simdRow("cvttpd2dq", "66 0F E6", "Vx Wx", toDoublewords(PD, "truncated")),
  simdRow("cvttps2pi", "NP 0F 2C", "Pq Wq", toDoublewords(TWO_SINGLES, "truncated")),
  simdRow("cvttpd2pi", "66 0F 2C", "Pq Wx", toDoublewords(PD, "truncated")),
  simdRow("cvttss2si", "F3 0F 2C", "Gy Wd", scalarToInteger(SS, "truncated")),
  simdRow("cvttsd2si", "F2 0F 2C", "Gy Wq", scalarToInteger(SD, "truncated")),
];
