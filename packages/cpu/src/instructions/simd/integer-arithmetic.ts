import type { Row } from "../../decoder/row.js";
import type { Value } from "../../wasm/value.js";
import { broadcast, deinterleave, i16x8, i32x4, i64x2, i8x16, interleave } from "../../wasm/vector.js";
import { shiftBytesRight, v128, vectorOf, type Binary, type Lanes } from "../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, mapping, mmxAndSseRows, simdRow, type Combine } from "./simd-row.js";

/** For an operation that halves the lanes of both operands into one result: two MMX operands fit in one vector. */
function halving(halve: Binary): Combine {
  return (left, right, { cpu, size }) => halve(size === 8 ? cpu.let(interleave(i64x2, left, right)) : left, right);
}

/** Combines each lane with its neighbour. */
function horizontal(lanes: Lanes, combine: Binary): Combine {
  return halving((left, right) => combine(deinterleave(lanes, left, right, 0), deinterleave(lanes, left, right, 1)));
}

function multiplyHigh(lowProducts: Binary, highProducts: Binary): Binary {
  return (left, right) => deinterleave(i16x8, lowProducts(left, right), highProducts(left, right), 1);
}

/** WebAssembly saturates the square of -32768, where x86 wraps. */
function multiplyHighRounded(left: Value, right: Value): Value {
  const saturated = i16x8.eq(i16x8.maxS(left, right), i16x8.constant(0x8000));
  return v128.xor(i16x8.q15MulRoundSatS(left, right), saturated);
}

function multiplyEvenDoublewords(multiplyLow: Binary): Binary {
  const evenOf = (vector: Value): Value => deinterleave(i32x4, vector, vector, 0);
  return (left, right) => multiplyLow(evenOf(left), evenOf(right));
}

function multiplyAddBytes(unsigned: Value, signed: Value): Value {
  const even = i16x8.mul(i16x8.shrU(i16x8.shl(unsigned, 8), 8), i16x8.shrS(i16x8.shl(signed, 8), 8));
  const odd = i16x8.mul(i16x8.shrU(unsigned, 8), i16x8.shrS(signed, 8));
  return i16x8.addSatS(even, odd);
}

function byteDistances(left: Value, right: Value): Value {
  return i8x16.sub(i8x16.maxU(left, right), i8x16.minU(left, right));
}

const sumDistances: Combine = (left, right, { cpu }) => {
  const sumsOfFour = cpu.let(i32x4.extAddPairwiseU(i16x8.extAddPairwiseU(byteDistances(left, right))));
  return i64x2.shrU(i64x2.add(sumsOfFour, i64x2.shl(sumsOfFour, 32)), 32);
};

/** The distances of one block of four bytes in the source from eight overlapping ones in the destination. */
const sumSlidingDistances: Combine = (destination, source, { immediate }) => {
  const distancesAt = (byte: number): Value => {
    const window = shiftBytesRight(destination, (immediate & 4) + byte);
    return i16x8.extendLowU(byteDistances(window, broadcast(i8x16, source, 4 * (immediate & 3) + byte)));
  };
  return [0, 1, 2, 3].map(distancesAt).reduce((sum, distances) => i16x8.add(sum, distances));
};

function applySign({ neg, gtS }: Lanes): Binary {
  return (value, sign) => v128.or(v128.and(value, gtS(sign, v128.zero)), v128.and(neg(value), gtS(v128.zero, sign)));
}

/** The least word, and above it the first place where it stands. */
const findMinimum = mapping((source, { cpu }) => {
  let least = source;
  for (const distance of [4, 2, 1]) {
    const partners = i16x8.shuffle(least, least, (lane) => lane ^ distance);
    least = cpu.let(i16x8.minU(least, partners));
  }
  const position = i16x8.bitmask(i16x8.eq(source, least)).ctz();
  return vectorOf(i16x8.extract(least, 0).or(position.shl(16)));
});

const mmxAndSse = (mnemonic: string, opcode: string, combine: Combine): Row[] =>
  mmxAndSseRows(mnemonic, opcode, "Vx Wx", combining(combine));
const sse = (mnemonic: string, encoding: string, combine: Combine): Row =>
  simdRow(mnemonic, encoding, "Vx Wx", combining(combine));

export const integerArithmeticRows: readonly Row[] = [
  mmxAndSse("paddb", "0F FC", i8x16.add),
  mmxAndSse("paddw", "0F FD", i16x8.add),
  mmxAndSse("paddd", "0F FE", i32x4.add),
  mmxAndSse("paddq", "0F D4", i64x2.add),
  mmxAndSse("paddsb", "0F EC", i8x16.addSatS),
  mmxAndSse("paddsw", "0F ED", i16x8.addSatS),
  mmxAndSse("paddusb", "0F DC", i8x16.addSatU),
  mmxAndSse("paddusw", "0F DD", i16x8.addSatU),
  mmxAndSse("psubb", "0F F8", i8x16.sub),
  mmxAndSse("psubw", "0F F9", i16x8.sub),
  mmxAndSse("psubd", "0F FA", i32x4.sub),
  mmxAndSse("psubq", "0F FB", i64x2.sub),
  mmxAndSse("psubsb", "0F E8", i8x16.subSatS),
  mmxAndSse("psubsw", "0F E9", i16x8.subSatS),
  mmxAndSse("psubusb", "0F D8", i8x16.subSatU),
  mmxAndSse("psubusw", "0F D9", i16x8.subSatU),

  mmxAndSse("phaddw", "0F 38 01", horizontal(i16x8, i16x8.add)),
  mmxAndSse("phaddd", "0F 38 02", horizontal(i32x4, i32x4.add)),
  mmxAndSse("phaddsw", "0F 38 03", horizontal(i16x8, i16x8.addSatS)),
  mmxAndSse("phsubw", "0F 38 05", horizontal(i16x8, i16x8.sub)),
  mmxAndSse("phsubd", "0F 38 06", horizontal(i32x4, i32x4.sub)),
  mmxAndSse("phsubsw", "0F 38 07", horizontal(i16x8, i16x8.subSatS)),

  mmxAndSse("pmullw", "0F D5", i16x8.mul),
  sse("pmulld", "66 0F 38 40", i32x4.mul),
  mmxAndSse("pmulhw", "0F E5", multiplyHigh(i32x4.extMulLowS, i32x4.extMulHighS)),
  mmxAndSse("pmulhuw", "0F E4", multiplyHigh(i32x4.extMulLowU, i32x4.extMulHighU)),
  mmxAndSse("pmulhrsw", "0F 38 0B", multiplyHighRounded),
  mmxAndSse("pmuludq", "0F F4", multiplyEvenDoublewords(i64x2.extMulLowU)),
  sse("pmuldq", "66 0F 38 28", multiplyEvenDoublewords(i64x2.extMulLowS)),
  mmxAndSse("pmaddwd", "0F F5", i32x4.dotS),
  mmxAndSse("pmaddubsw", "0F 38 04", multiplyAddBytes),

  mmxAndSse("pavgb", "0F E0", i8x16.averageU),
  mmxAndSse("pavgw", "0F E3", i16x8.averageU),
  mmxAndSse("psadbw", "0F F6", sumDistances),
  simdRow("mpsadbw", "66 0F 3A 42", "Vx Wx Ib", combining(sumSlidingDistances), CONSTANT_IMMEDIATE),

  mmxAndSse("psignb", "0F 38 08", applySign(i8x16)),
  mmxAndSse("psignw", "0F 38 09", applySign(i16x8)),
  mmxAndSse("psignd", "0F 38 0A", applySign(i32x4)),
  mmxAndSseRows("pabsb", "0F 38 1C", "Vx Wx", mapping(i8x16.abs)),
  mmxAndSseRows("pabsw", "0F 38 1D", "Vx Wx", mapping(i16x8.abs)),
  mmxAndSseRows("pabsd", "0F 38 1E", "Vx Wx", mapping(i32x4.abs)),

  mmxAndSse("pminub", "0F DA", i8x16.minU),
  sse("pminuw", "66 0F 38 3A", i16x8.minU),
  sse("pminud", "66 0F 38 3B", i32x4.minU),
  sse("pminsb", "66 0F 38 38", i8x16.minS),
  mmxAndSse("pminsw", "0F EA", i16x8.minS),
  sse("pminsd", "66 0F 38 39", i32x4.minS),
  mmxAndSse("pmaxub", "0F DE", i8x16.maxU),
  sse("pmaxuw", "66 0F 38 3E", i16x8.maxU),
  sse("pmaxud", "66 0F 38 3F", i32x4.maxU),
  sse("pmaxsb", "66 0F 38 3C", i8x16.maxS),
  mmxAndSse("pmaxsw", "0F EE", i16x8.maxS),
  sse("pmaxsd", "66 0F 38 3D", i32x4.maxS),
  simdRow("phminposuw", "66 0F 38 41", "Vx Wx", findMinimum),

  mmxAndSse("pcmpeqb", "0F 74", i8x16.eq),
  mmxAndSse("pcmpeqw", "0F 75", i16x8.eq),
  mmxAndSse("pcmpeqd", "0F 76", i32x4.eq),
  sse("pcmpeqq", "66 0F 38 29", i64x2.eq),
  mmxAndSse("pcmpgtb", "0F 64", i8x16.gtS),
  mmxAndSse("pcmpgtw", "0F 65", i16x8.gtS),
  mmxAndSse("pcmpgtd", "0F 66", i32x4.gtS),
  sse("pcmpgtq", "66 0F 38 37", i64x2.gtS),

  mmxAndSse("packsswb", "0F 63", halving(i8x16.narrowS)),
  mmxAndSse("packuswb", "0F 67", halving(i8x16.narrowU)),
  mmxAndSse("packssdw", "0F 6B", halving(i16x8.narrowS)),
  sse("packusdw", "66 0F 38 2B", i16x8.narrowU),
].flat();
