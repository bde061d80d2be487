import { simdFamily } from "../../../../test/host/families/simd.js";
import { judgeFamily, type Trial } from "../../../../test/host/judge.js";
import { FXSAVE } from "../../../../test/host/snapshot.js";
import type { Random } from "../../../../test/random.js";
import { DOUBLE, SINGLE, type Format } from "../../../softfloat/format.js";
import { arithmeticRows } from "./arithmetic.js";
import { compareRows } from "./compare.js";
import { convertRows } from "./convert.js";
import { roundRows } from "./round.js";

/*
 * Random lanes nearly always send a whole vector to the soft floats. Here one lane lies at an edge of a fast path and
 * the others are harmless, so a test that lets too much through shows.
 */

/** A number with few significant bits, or with just too many for exact products, near a power of two that matters. */
function edgeValue(random: Random, { bias, precision }: Format) {
  const half = bias >> 1;
  const limits = [0, 0, 0, 1, precision, 31, 63, 127, -126, half, -half, bias, 1 - bias, precision - bias];
  const width = Math.min(
    random.pick([1, 2, 5, precision >> 1, precision >> 1, precision]) + random.below(2),
    precision,
  );
  const fraction = random.oneIn(3) ? 2 ** (width - 1) - 1 : Number(random.bits(width - 1));
  const magnitude = (1 + fraction / 2 ** (width - 1)) * 2 ** (random.pick(limits) + random.between(-2, 1));
  return random.pick([1, 1, -1]) * (random.oneIn(8) ? random.pick([0, 0, Infinity]) : magnitude);
}

function prepare(trial: Trial, random: Random) {
  simdFamily.prepare(trial, random);
  const { row, encoding, input } = trial;
  const isSingle = /^cvtt?.s2/.test(row.mnemonic) || /^(?!cvt).*s$/.test(row.mnemonic);
  const [format, Lanes] = isSingle ? [SINGLE, Float32Array] : [DOUBLE, Float64Array];
  const [left, right] = [4, 1].map((harmless) => new Lanes(new ArrayBuffer(16)).fill(harmless));
  const lane = /s[sd](2|$)/.test(row.mnemonic) ? 0 : random.below(left.length);
  left[lane] = edgeValue(random, format);
  right[lane] = edgeValue(random, format);
  // Exact quotients and roots, and sums that cancel.
  if (random.oneIn(4)) left[lane] *= right[lane];
  else if (random.oneIn(3)) right[lane] = left[lane] * random.pick([left[lane], 1, -1]);
  input.xmm(encoding.reg).set(new Uint8Array(left.buffer));
  const source = trial.address === undefined ? input.xmm(encoding.rm ?? 0) : input.at(trial.address, 16);
  Buffer.from(right.buffer).copy(source);
  // The inexact flag clear and set, with DAZ and FTZ, with other exceptions unmasked, and with another rounding.
  const modes = [0x1f80, 0x1f80, 0x1fa0, 0x1fa0, 0x9fe0, 0x1020, 0x0fa0, 0x1fa0 | (random.below(4) << 13)];
  input.fxsave.writeUInt32LE(random.pick(modes), FXSAVE.mxcsr);
}

judgeFamily("at the edges of the fast paths:", {
  ...simdFamily,
  rows: [...arithmeticRows, ...compareRows, ...convertRows, ...roundRows],
  encodings: (row) => (row.operands.includes("Ib") ? 6 : 2),
  inputsPerEncoding: 48,
  prepare,
});
