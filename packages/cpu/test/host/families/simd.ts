import type { Row } from "../../../src/decoder/row.js";
import { simdRows } from "../../../src/instructions/simd/rows.js";
import { RAX, RDI, RDX } from "../../../src/state/architecture.js";
import type { Random } from "../../random.js";
import { operandAddress } from "../encoder.js";
import { randomizeSse, randomizeX87, setPointer } from "../inputs.js";
import type { Family, Trial } from "../judge.js";
import { FXSAVE, type Snapshot } from "../snapshot.js";
import { type LaneKind, lanes, littleEndian } from "../values.js";

/** The kinds of lanes that an instruction's source holds. */
function sourceKinds({ mnemonic }: Row): LaneKind[] {
  if (/^pcmp.str/.test(mnemonic)) return ["text8", "text16", "text8", "text16", "i8"];
  const type = /^cvtt?(..)2/.exec(mnemonic)?.[1] ?? (mnemonic.startsWith("p") ? "" : mnemonic.slice(-2));
  if (type === "ps" || type === "ss") return ["f32", "f32", "ordinary32"];
  if (type === "pd" || type === "sd") return ["f64", "f64", "ordinary64"];
  return ["i8", "i16", "i32", "i64"];
}

function prepare({ row, encoding, input, address }: Trial, random: Random) {
  const kind = random.pick(sourceKinds(row));
  randomizeSse(random, input, kind);
  randomizeX87(random, input, kind);
  // Equal lanes are an edge of their own.
  const source = Buffer.from(lanes(random, kind));
  if (random.oneIn(6)) input.xmm(encoding.reg).copy(source, 0, 0, random.pick([4, 8, 16]));
  if (/^ps(ll|rl|ra)[wdq]$/.test(row.mnemonic) && !random.oneIn(4)) {
    source.set(littleEndian(random.below(random.pick([17, 33, 66])), 8));
    const top = (input.fxsave.readUInt16LE(FXSAVE.status) >> 11) & 7;
    if (encoding.rm !== undefined && encoding.immediates.length === 0) source.copy(input.st((encoding.rm - top) & 7));
  }
  if (row.mnemonic === "ldmxcsr" && !random.oneIn(8)) source.writeUInt32LE(random.below(0x10000));
  // AMD has a use for bit 17.
  if (row.mnemonic === "ldmxcsr") source[2] &= ~2;
  if (address !== undefined) source.copy(input.at(address, 16));
  if (encoding.rm !== undefined) source.copy(input.xmm(encoding.rm));
  if (row.mnemonic.startsWith("maskmov")) {
    setPointer(input, RDI, operandAddress(random) - encoding.segmentBase, encoding.addressSize);
  }
  if (row.mnemonic.startsWith("pcmpestr")) {
    for (const register of [RAX, RDX])
      if (!random.oneIn(6)) setPointer(input, register, random.between(-18, 18), encoding.bitness === 64 ? 8 : 4);
  }
}

/** Intel SDM vol. 2B, RCPPS: the relative error is at most 1.5 × 2⁻¹², so two processors differ by twice that. */
function reconcileApproximation(host: Buffer, ours: Buffer) {
  for (let at = 0; at < 16; at += 4) {
    const [expected, actual] = [host.readFloatLE(at), ours.readFloatLE(at)];
    const isClose = Math.abs(actual / expected - 1) <= 3 * 2 ** -12;
    // Whether a result at the edge of the normal range is flushed to zero is left to the implementation.
    const isTiny = expected !== actual && Math.max(Math.abs(expected), Math.abs(actual)) < 1.001 * 2 ** -126;
    if (isClose || isTiny) host.copy(ours, at, at, at + 4);
  }
}

function reconcile({ row, encoding }: Trial, host: Snapshot, ours: Snapshot) {
  if (/^(rcp|rsqrt)/.test(row.mnemonic)) reconcileApproximation(host.xmm(encoding.reg), ours.xmm(encoding.reg));
}

export const simdFamily: Family = {
  rows: simdRows,
  encodings: (row) => (/^pcmp.str/.test(row.mnemonic) ? 32 : row.operands.includes("Ib") ? 8 : 4),
  inputsPerEncoding: 12,
  unjudged: {},
  immediate: (row, random) =>
    BigInt(random.below(/^(ps[lr]|palignr)/.test(row.mnemonic) && !random.oneIn(6) ? 34 : 256)),
  prepare,
  reconcile,
};
