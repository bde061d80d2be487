import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RDI } from "../../state/architecture.js";
import { RUN } from "../../state/layout.js";
import { load, U8, V128 } from "../../wasm/memory.js";
import type { Int } from "../../wasm/value.js";
import { blend, i16x8, i32x4, i64x2, i8x16, interleave, v128, vectorOf, type Lanes } from "../../wasm/vector.js";
import { combining, CONSTANT_IMMEDIATE, mapping, mmxAndSseRows, readPacked, requireMmx } from "./simd-row.js";
import { resetX87Stack, simdRow, UNALIGNED, writePacked } from "./simd-row.js";

const move = mapping((source) => source);
const moveInteger: Semantics = (cpu, destination, source) => cpu.write(destination, cpu.read(source));
const moveFromInteger: Semantics = (cpu, destination, source) =>
  cpu.writeVector(destination, vectorOf(cpu.read(source)));

/** The low quadword, with zeros above it in a register. */
const moveQuadword: Semantics = (cpu, destination, source) => {
  const value = readPacked(cpu, source);
  const isClean = source.kind === "memory" || destination.kind === "memory";
  writePacked(cpu, destination, isClean ? value : interleave(i64x2, value, v128.zero));
};

/** Between registers the other lanes stay. A load clears them. */
function moveScalar(lanes: Lanes): Semantics {
  return (cpu, destination, source) => {
    const value = cpu.readVector(source);
    const merges = destination.kind === "xmm" && source.kind === "xmm";
    writePacked(cpu, destination, merges ? blend(lanes, cpu.readVector(destination), value, 1) : value);
  };
}

const loadLow = combining((destination, source) => blend(i64x2, destination, source, 1));
const loadHigh = combining((destination, source) => interleave(i64x2, destination, source));
const moveHighToLow = combining((destination, source) => interleave(i64x2, source, destination, 1));
const storeHigh: Semantics = (cpu, destination, source) =>
  cpu.write(destination, i64x2.extract(cpu.readVector(source), 1));

/** The immediate, where there is one, picks the lane. Without lanes, they are as wide as the destination. */
function extract(fixedLanes?: Lanes): Semantics {
  return (cpu, destination, source, immediate?: Operand) => {
    const lanes = fixedLanes ?? (destination.size === 8 ? i64x2 : i32x4);
    const lane = (immediate?.number ?? 0) % (source.size / lanes.bytes);
    cpu.write(destination, lanes.extract(readPacked(cpu, source), lane));
  };
}

function insert(fixedLanes?: Lanes): Semantics {
  return (cpu, destination, source, immediate) => {
    const lanes = fixedLanes ?? (source.size === 8 ? i64x2 : i32x4);
    const value = cpu.read(source);
    const lane = immediate.number % (destination.size / lanes.bytes);
    writePacked(cpu, destination, lanes.replace(readPacked(cpu, destination), lane, value));
  };
}

/** Bits 7-6 of the immediate pick the lane of a source register, bits 5-4 its place, and bits 3-0 lanes to clear. */
const insertSingle: Semantics = (cpu, destination, source, { number: control }) => {
  const value = cpu.readVector(source);
  const from = source.kind === "xmm" ? control >> 6 : 0;
  const to = (control >> 4) & 3;
  const inserted = i32x4.shuffle(cpu.readVector(destination), value, (lane) => (lane === to ? 4 + from : lane));
  cpu.writeVector(destination, blend(i32x4, inserted, v128.zero, control));
};

function signsOf(cpu: Operations, operand: Operand, lanes: Lanes): Int {
  return lanes.bitmask(readPacked(cpu, operand)).and(operand.kind === "mmx" ? 0xff : -1);
}

function moveSigns(lanes: Lanes): Semantics {
  return (cpu, destination, source) => cpu.write(destination, signsOf(cpu, source, lanes));
}

/** Stores byte by byte at rDI, so that a device sees only the bytes that the mask selects. */
const storeMasked: Semantics = (cpu, source, mask) => {
  const start = { segment: cpu.segment, offset: cpu.readRegister(RDI, cpu.addressSize) };
  cpu.memory.probeWrite(start, source.size);
  cpu.store(V128, RUN.scratch, readPacked(cpu, source));
  const remaining = cpu.variable(signsOf(cpu, mask, i8x16));
  cpu.loop((again) =>
    cpu.if(remaining, () => {
      const index = cpu.let(remaining.ctz());
      const address = cpu.advance(start, cpu.addressSize === 8 ? index.toI64() : index);
      cpu.storeInteger(address, 1, load(U8, RUN.scratch, index));
      cpu.set(remaining, remaining.and(remaining.sub(1)));
      cpu.goTo(again);
    }),
  );
};

const emptyMmxState: Semantics = (cpu) => {
  requireMmx(cpu);
  resetX87Stack(cpu, "empty");
};

export const moveRows: readonly Row[] = [
  simdRow("movups", "NP 0F 10", "Vx Wx", move, UNALIGNED),
  simdRow("movups", "NP 0F 11", "Wx Vx", move, UNALIGNED),
  simdRow("movupd", "66 0F 10", "Vx Wx", move, UNALIGNED),
  simdRow("movupd", "66 0F 11", "Wx Vx", move, UNALIGNED),
  simdRow("movdqu", "F3 0F 6F", "Vx Wx", move, UNALIGNED),
  simdRow("movdqu", "F3 0F 7F", "Wx Vx", move, UNALIGNED),
  simdRow("lddqu", "F2 0F F0", "Vx Mx", move, UNALIGNED),
  simdRow("movaps", "NP 0F 28", "Vx Wx", move),
  simdRow("movaps", "NP 0F 29", "Wx Vx", move),
  simdRow("movapd", "66 0F 28", "Vx Wx", move),
  simdRow("movapd", "66 0F 29", "Wx Vx", move),
  simdRow("movdqa", "66 0F 6F", "Vx Wx", move),
  simdRow("movdqa", "66 0F 7F", "Wx Vx", move),

  // There is no cache for a non-temporal move to bypass.
  simdRow("movntps", "NP 0F 2B", "Mx Vx", move),
  simdRow("movntpd", "66 0F 2B", "Mx Vx", move),
  simdRow("movntdq", "66 0F E7", "Mx Vx", move),
  simdRow("movntdqa", "66 0F 38 2A", "Vx Mx", move),
  simdRow("movntq", "NP 0F E7", "Mq Pq", moveInteger),
  row("movnti", "NP 0F C3", "My Gy", moveInteger),
  simdRow("maskmovq", "NP 0F F7", "Pq Nq", storeMasked),
  simdRow("maskmovdqu", "66 0F F7", "Vx Ux", storeMasked),

  simdRow("movss", "F3 0F 10", "Vx Wd", moveScalar(i32x4)),
  simdRow("movss", "F3 0F 11", "Wd Vx", moveScalar(i32x4)),
  simdRow("movsd", "F2 0F 10", "Vx Wq", moveScalar(i64x2)),
  simdRow("movsd", "F2 0F 11", "Wq Vx", moveScalar(i64x2)),
  simdRow("movlps", "NP 0F 12", "Vx Mq", loadLow),
  simdRow("movlps", "NP 0F 13", "Mq Vx", move),
  simdRow("movlpd", "66 0F 12", "Vx Mq", loadLow),
  simdRow("movlpd", "66 0F 13", "Mq Vx", move),
  simdRow("movhps", "NP 0F 16", "Vx Mq", loadHigh),
  simdRow("movhps", "NP 0F 17", "Mq Vx", storeHigh),
  simdRow("movhpd", "66 0F 16", "Vx Mq", loadHigh),
  simdRow("movhpd", "66 0F 17", "Mq Vx", storeHigh),
  simdRow("movhlps", "NP 0F 12", "Vx Ux", moveHighToLow),
  simdRow("movlhps", "NP 0F 16", "Vx Ux", loadHigh),

  // REX.W makes MOVQ of these four.
  simdRow("movd", "NP 0F 6E", "Pq Ey", moveInteger),
  simdRow("movd", "NP 0F 7E", "Ey Pq", moveInteger),
  simdRow("movd", "66 0F 6E", "Vx Ey", moveFromInteger),
  simdRow("movd", "66 0F 7E", "Ey Vx", extract()),
  simdRow("movq", "NP 0F 6F", "Pq Qq", moveInteger),
  simdRow("movq", "NP 0F 7F", "Qq Pq", moveInteger),
  simdRow("movq", "F3 0F 7E", "Vx Wq", moveQuadword),
  simdRow("movq", "66 0F D6", "Wq Vx", moveQuadword),
  simdRow("movq2dq", "F3 0F D6", "Vx Nq", moveFromInteger),
  simdRow("movdq2q", "F2 0F D6", "Pq Ux", move),

  simdRow("movmskps", "NP 0F 50", "Gd Ux", moveSigns(i32x4)),
  simdRow("movmskpd", "66 0F 50", "Gd Ux", moveSigns(i64x2)),
  ...mmxAndSseRows("pmovmskb", "0F D7", "Gd Ux", moveSigns(i8x16)),

  // REX.W makes PEXTRQ and PINSRQ of the doubleword forms.
  simdRow("pextrb", "66 0F 3A 14", "Rd/Mb Vx Ib", extract(i8x16), CONSTANT_IMMEDIATE),
  ...mmxAndSseRows("pextrw", "0F C5", "Gd Ux Ib", extract(i16x8), CONSTANT_IMMEDIATE),
  simdRow("pextrw", "66 0F 3A 15", "Rd/Mw Vx Ib", extract(i16x8), CONSTANT_IMMEDIATE),
  simdRow("pextrd", "66 0F 3A 16", "Ey Vx Ib", extract(), CONSTANT_IMMEDIATE),
  simdRow("extractps", "66 0F 3A 17", "Ed Vx Ib", extract(i32x4), CONSTANT_IMMEDIATE),
  simdRow("pinsrb", "66 0F 3A 20", "Vx Rd/Mb Ib", insert(i8x16), CONSTANT_IMMEDIATE),
  ...mmxAndSseRows("pinsrw", "0F C4", "Vx Rd/Mw Ib", insert(i16x8), CONSTANT_IMMEDIATE),
  simdRow("pinsrd", "66 0F 3A 22", "Vx Ey Ib", insert(), CONSTANT_IMMEDIATE),
  simdRow("insertps", "66 0F 3A 21", "Vx Wd Ib", insertSingle, CONSTANT_IMMEDIATE),

  row("emms", "NP 0F 77", "", emptyMmxState),
];
