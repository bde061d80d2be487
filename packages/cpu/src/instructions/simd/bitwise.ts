import type { Row, Semantics } from "../../decoder/row.js";
import { i32, select } from "../../wasm/value.js";
import { i16x8, i32x4, i64x2, shiftBytesLeft, shiftBytesRight, v128, type Lanes } from "../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, mmxAndSseRows, readPacked, simdRow, writePacked } from "./simd-row.js";

const and = combining(v128.and);
const andNot = combining((destination, source) => v128.andNot(source, destination));
const or = combining(v128.or);
const xor = combining(v128.xor);

const test: Semantics = (cpu, destination, source) => {
  const right = cpu.readVector(source);
  const left = cpu.readVector(destination);
  cpu.flags.setOnly({
    zf: v128.anyTrue(v128.and(right, left)).isZero(),
    cf: v128.anyTrue(v128.andNot(right, left)).isZero(),
  });
};

/** The count is an immediate or a whole quadword. One past the lane's width shifts everything out. */
function shift(lanes: Lanes, direction: "shl" | "shrU" | "shrS"): Semantics {
  const bits = 8 * lanes.bytes;
  return (cpu, destination, source) => {
    const count = cpu.let(source.kind === "immediate" ? cpu.read(source) : i64x2.extract(readPacked(cpu, source), 0));
    const value = readPacked(cpu, destination);
    const fits = count.constant === undefined ? count.ltU(bits) : i32(Number(count.constant < bits));
    const emptied = direction === "shrS" ? lanes.shrS(value, bits - 1) : v128.zero;
    writePacked(cpu, destination, select(fits, lanes[direction](value, count.toI32()), emptied));
  };
}

function shiftRows(mnemonic: string, byOperand: string, byImmediate: string, semantics: Semantics): Row[] {
  return [
    ...mmxAndSseRows(mnemonic, byOperand, "Vx Wx", semantics),
    ...mmxAndSseRows(mnemonic, byImmediate, "Ux Ib", semantics),
  ];
}

function shiftWhole(shiftBytes: typeof shiftBytesLeft): Semantics {
  return (cpu, operand, count) => cpu.writeVector(operand, shiftBytes(cpu.readVector(operand), count.number));
}

export const bitwiseRows: readonly Row[] = [
  mmxAndSseRows("pand", "0F DB", "Vx Wx", and),
  mmxAndSseRows("pandn", "0F DF", "Vx Wx", andNot),
  mmxAndSseRows("por", "0F EB", "Vx Wx", or),
  mmxAndSseRows("pxor", "0F EF", "Vx Wx", xor),
  simdRow("andps", "NP 0F 54", "Vx Wx", and),
  simdRow("andpd", "66 0F 54", "Vx Wx", and),
  simdRow("andnps", "NP 0F 55", "Vx Wx", andNot),
  simdRow("andnpd", "66 0F 55", "Vx Wx", andNot),
  simdRow("orps", "NP 0F 56", "Vx Wx", or),
  simdRow("orpd", "66 0F 56", "Vx Wx", or),
  simdRow("xorps", "NP 0F 57", "Vx Wx", xor),
  simdRow("xorpd", "66 0F 57", "Vx Wx", xor),
  simdRow("ptest", "66 0F 38 17", "Vx Wx", test),

  shiftRows("psllw", "0F F1", "0F 71 /6", shift(i16x8, "shl")),
  shiftRows("pslld", "0F F2", "0F 72 /6", shift(i32x4, "shl")),
  shiftRows("psllq", "0F F3", "0F 73 /6", shift(i64x2, "shl")),
  shiftRows("psrlw", "0F D1", "0F 71 /2", shift(i16x8, "shrU")),
  shiftRows("psrld", "0F D2", "0F 72 /2", shift(i32x4, "shrU")),
  shiftRows("psrlq", "0F D3", "0F 73 /2", shift(i64x2, "shrU")),
  shiftRows("psraw", "0F E1", "0F 71 /4", shift(i16x8, "shrS")),
  shiftRows("psrad", "0F E2", "0F 72 /4", shift(i32x4, "shrS")),
  simdRow("pslldq", "66 0F 73 /7", "Ux Ib", shiftWhole(shiftBytesLeft), CONSTANT_IMMEDIATE),
  simdRow("psrldq", "66 0F 73 /3", "Ux Ib", shiftWhole(shiftBytesRight), CONSTANT_IMMEDIATE),
].flat();
