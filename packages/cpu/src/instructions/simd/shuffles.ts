import type { Row, Semantics } from "../../decoder/row.js";
import { blend, i16x8, i32x4, i64x2, i8x16, interleave, shiftBytesRight, v128, type Lanes } from "../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, mapping, mmxAndSseRows, simdRow } from "./simd-row.js";

function unpackLow(lanes: Lanes): Semantics {
  return combining((destination, source) => interleave(lanes, destination, source));
}

function unpackHigh(lanes: Lanes): Semantics {
  return combining((destination, source, { size }) => interleave(lanes, destination, source, size / 2 / lanes.bytes));
}

/** Rearranges the lanes of the source alone. */
function permute(lanes: Lanes, pick: (lane: number, immediate: number) => number): Semantics {
  return mapping((source, { immediate }) => lanes.shuffle(source, source, (lane) => pick(lane, immediate)));
}

/** An immediate holds four selectors of two bits. */
const selector = (lane: number, immediate: number): number => (immediate >> (2 * lane)) & 3;

const permuteDoublewords = permute(i32x4, selector);
const permuteLowWords = permute(i16x8, (lane, immediate) => (lane < 4 ? selector(lane, immediate) : lane));
const permuteHighWords = permute(i16x8, (lane, immediate) => (lane < 4 ? lane : 4 + selector(lane - 4, immediate)));
const duplicateEven = (lanes: Lanes): Semantics => permute(lanes, (lane) => lane & ~1);
const duplicateOdd = (lanes: Lanes): Semantics => permute(lanes, (lane) => lane | 1);

/** The low half comes from the destination, and the high half from the source. */
const shuffleSingles = combining((destination, source, { immediate }) =>
  i32x4.shuffle(destination, source, (lane) => (lane < 2 ? 0 : 4) + selector(lane, immediate)),
);
const shuffleDoubles = combining((destination, source, { immediate }) =>
  i64x2.shuffle(destination, source, (lane) => 2 * lane + ((immediate >> lane) & 1)),
);

/** An index with its top bit set stays out of range, and so gives zero. */
const shuffleBytes = combining((table, indexes, { size }) =>
  i8x16.swizzle(table, v128.and(indexes, i8x16.constant(0x80 | (size - 1)))),
);

const alignRight = combining((high, low, { size, immediate }) => {
  if (size === 8) return shiftBytesRight(interleave(i64x2, low, high), immediate);
  return immediate < 16 ? i8x16.shuffle(low, high, (lane) => lane + immediate) : shiftBytesRight(high, immediate - 16);
});

function blendByImmediate(lanes: Lanes): Semantics {
  return combining((destination, source, { immediate }) => blend(lanes, destination, source, immediate));
}

function blendBySigns(lanes: Lanes): Semantics {
  return (cpu, destination, source, signs) => {
    const value = cpu.readVector(source);
    const mask = lanes.gtS(v128.zero, cpu.readVector(signs));
    cpu.writeVector(destination, v128.bitSelect(value, cpu.readVector(destination), mask));
  };
}

/** Each step doubles the width of the low lanes. */
function extend(
  direction: "extendLowS" | "extendLowU",
  ...steps: (typeof i16x8 | typeof i32x4 | typeof i64x2)[]
): Semantics {
  return mapping((source) => steps.reduce((value, lanes) => lanes[direction](value), source));
}

export const shuffleRows: readonly Row[] = [
  simdRow("punpcklbw", "NP 0F 60", "Pq Qd", unpackLow(i8x16)),
  simdRow("punpcklwd", "NP 0F 61", "Pq Qd", unpackLow(i16x8)),
  simdRow("punpckldq", "NP 0F 62", "Pq Qd", unpackLow(i32x4)),
  simdRow("punpcklbw", "66 0F 60", "Vx Wx", unpackLow(i8x16)),
  simdRow("punpcklwd", "66 0F 61", "Vx Wx", unpackLow(i16x8)),
  simdRow("punpckldq", "66 0F 62", "Vx Wx", unpackLow(i32x4)),
  simdRow("punpcklqdq", "66 0F 6C", "Vx Wx", unpackLow(i64x2)),
  mmxAndSseRows("punpckhbw", "0F 68", "Vx Wx", unpackHigh(i8x16)),
  mmxAndSseRows("punpckhwd", "0F 69", "Vx Wx", unpackHigh(i16x8)),
  mmxAndSseRows("punpckhdq", "0F 6A", "Vx Wx", unpackHigh(i32x4)),
  simdRow("punpckhqdq", "66 0F 6D", "Vx Wx", unpackHigh(i64x2)),
  simdRow("unpcklps", "NP 0F 14", "Vx Wx", unpackLow(i32x4)),
  simdRow("unpcklpd", "66 0F 14", "Vx Wx", unpackLow(i64x2)),
  simdRow("unpckhps", "NP 0F 15", "Vx Wx", unpackHigh(i32x4)),
  simdRow("unpckhpd", "66 0F 15", "Vx Wx", unpackHigh(i64x2)),

  simdRow("movsldup", "F3 0F 12", "Vx Wx", duplicateEven(i32x4)),
  simdRow("movshdup", "F3 0F 16", "Vx Wx", duplicateOdd(i32x4)),
  simdRow("movddup", "F2 0F 12", "Vx Wq", duplicateEven(i64x2)),
  simdRow("pshufw", "NP 0F 70", "Pq Qq Ib", permuteLowWords, CONSTANT_IMMEDIATE),
  simdRow("pshufd", "66 0F 70", "Vx Wx Ib", permuteDoublewords, CONSTANT_IMMEDIATE),
  simdRow("pshuflw", "F2 0F 70", "Vx Wx Ib", permuteLowWords, CONSTANT_IMMEDIATE),
  simdRow("pshufhw", "F3 0F 70", "Vx Wx Ib", permuteHighWords, CONSTANT_IMMEDIATE),
  simdRow("shufps", "NP 0F C6", "Vx Wx Ib", shuffleSingles, CONSTANT_IMMEDIATE),
  simdRow("shufpd", "66 0F C6", "Vx Wx Ib", shuffleDoubles, CONSTANT_IMMEDIATE),
  mmxAndSseRows("pshufb", "0F 38 00", "Vx Wx", shuffleBytes),
  mmxAndSseRows("palignr", "0F 3A 0F", "Vx Wx Ib", alignRight, CONSTANT_IMMEDIATE),

  simdRow("blendps", "66 0F 3A 0C", "Vx Wx Ib", blendByImmediate(i32x4), CONSTANT_IMMEDIATE),
  simdRow("blendpd", "66 0F 3A 0D", "Vx Wx Ib", blendByImmediate(i64x2), CONSTANT_IMMEDIATE),
  simdRow("pblendw", "66 0F 3A 0E", "Vx Wx Ib", blendByImmediate(i16x8), CONSTANT_IMMEDIATE),
  simdRow("pblendvb", "66 0F 38 10", "Vx Wx XMM0", blendBySigns(i8x16)),
  simdRow("blendvps", "66 0F 38 14", "Vx Wx XMM0", blendBySigns(i32x4)),
  simdRow("blendvpd", "66 0F 38 15", "Vx Wx XMM0", blendBySigns(i64x2)),

  simdRow("pmovsxbw", "66 0F 38 20", "Vx Wq", extend("extendLowS", i16x8)),
  simdRow("pmovsxbd", "66 0F 38 21", "Vx Wd", extend("extendLowS", i16x8, i32x4)),
  simdRow("pmovsxbq", "66 0F 38 22", "Vx Ww", extend("extendLowS", i16x8, i32x4, i64x2)),
  simdRow("pmovsxwd", "66 0F 38 23", "Vx Wq", extend("extendLowS", i32x4)),
  simdRow("pmovsxwq", "66 0F 38 24", "Vx Wd", extend("extendLowS", i32x4, i64x2)),
  simdRow("pmovsxdq", "66 0F 38 25", "Vx Wq", extend("extendLowS", i64x2)),
  simdRow("pmovzxbw", "66 0F 38 30", "Vx Wq", extend("extendLowU", i16x8)),
  simdRow("pmovzxbd", "66 0F 38 31", "Vx Wd", extend("extendLowU", i16x8, i32x4)),
  simdRow("pmovzxbq", "66 0F 38 32", "Vx Ww", extend("extendLowU", i16x8, i32x4, i64x2)),
  simdRow("pmovzxwd", "66 0F 38 33", "Vx Wq", extend("extendLowU", i32x4)),
  simdRow("pmovzxwq", "66 0F 38 34", "Vx Wd", extend("extendLowU", i32x4, i64x2)),
  simdRow("pmovzxdq", "66 0F 38 35", "Vx Wq", extend("extendLowU", i64x2)),
].flat();
