import { x87Rows } from "../../../src/instructions/x87/rows.js";
import { EXCEPTION } from "../../../src/softfloat/context.js";
import type { Random } from "../../random.js";
import { randomizeSse, randomizeX87 } from "../inputs.js";
import type { Family, Trial } from "../judge.js";
import { FXSAVE, type Snapshot } from "../snapshot.js";
import { type LaneKind, lanes } from "../values.js";

function memoryKind({ row }: Trial, random: Random): LaneKind {
  const size = row.operands.find((code) => code.startsWith("M"))?.[1];
  if (row.mnemonic === "fbld") return "decimal";
  if (row.mnemonic.startsWith("fi") || size === "w") return size === "w" ? "i16" : size === "d" ? "i32" : "i64";
  return random.pick<LaneKind>(size === "d" ? ["f32", "ordinary32"] : size === "q" ? ["f64", "ordinary64"] : ["f80"]);
}

function prepare(trial: Trial, random: Random) {
  const { input, address } = trial;
  randomizeSse(random, input, "i32");
  randomizeX87(random, input, random.pick(["f80", "f80", "ordinary80"]));
  if (address !== undefined) lanes(random, memoryKind(trial, random)).copy(input.at(address, 16));
}

const C1 = 0x200;
const TRANSCENDENTAL = /^(f2xm1|fyl2x|fyl2xp1|fpatan|fptan|fsin|fcos|fsincos)$/;
const IMAGE_BYTES = 512;

function ignoreStatus(host: Snapshot, ours: Snapshot, bits: number) {
  for (const { fxsave } of [host, ours])
    fxsave.writeUInt16LE(fxsave.readUInt16LE(FXSAVE.status) & ~bits, FXSAVE.status);
}

/** Neighbouring values differ by one. */
const ordinal = (value: Buffer) =>
  (BigInt(value.readUInt16LE(8)) << 63n) | BigInt.asUintN(63, value.readBigUInt64LE(0));

/** Intel SDM vol. 1, §8.3.10: a result is off by less than one unit in the last place, or 1.5 in a directed mode. */
function reconcileApproximation(input: Snapshot, host: Snapshot, ours: Snapshot) {
  const isInexact = host.fxsave[FXSAVE.status] & EXCEPTION.INEXACT;
  if (!isInexact) return;
  ignoreStatus(host, ours, C1);
  const tolerance = input.fxsave.readUInt16LE(FXSAVE.control) & 0xc00 ? 2n : 1n;
  for (const index of [0, 1]) {
    const distance = ordinal(host.st(index)) - ordinal(ours.st(index));
    if (distance >= -tolerance && distance <= tolerance) host.st(index).copy(ours.st(index));
  }
}

/** The host's pointers to the last instruction are its kernel's, and its MXCSR_MASK is its vendor's. */
function reconcileImage({ row, encoding, address }: Trial, host: Snapshot, ours: Snapshot) {
  if (address === undefined || host.at(address, 32).length < 32) ours.outsideChecksum = host.outsideChecksum;
  if (address === undefined) return;
  const ignore = (start: number, end: number) => {
    for (const outcome of [host, ours])
      for (let at = address + start; at < address + end; at++) outcome.at(at, 1).fill(0);
  };
  const fieldSize = Math.min(encoding.operandSize, 4);
  if (row.mnemonic === "fnstenv" || row.mnemonic === "fnsave") ignore(3 * fieldSize, 7 * fieldSize);
  if (row.mnemonic !== "fxsave") return;
  ignore(FXSAVE.opcode, FXSAVE.mxcsr);
  ignore(FXSAVE.mxcsrMask, FXSAVE.st);
}

function reconcile(trial: Trial, host: Snapshot, ours: Snapshot) {
  const { row, instruction, input } = trial;
  ignoreStatus(host, ours, instruction.undefinedConditions);
  if (TRANSCENDENTAL.test(row.mnemonic)) reconcileApproximation(input, host, ours);
  if (row.operands[0] !== "M") return;
  reconcileImage(trial, host, ours);
  // Which byte of an image faults first is the processor's choice.
  const distance = Math.abs(Number(BigInt.asIntN(64, host.faultAddress - ours.faultAddress)));
  if (distance === 0 || distance >= IMAGE_BYTES) return;
  ours.faultAddress = host.faultAddress;
  ours.errorCode = host.errorCode;
}

export const x87Family: Family = {
  rows: x87Rows,
  encodings: () => 4,
  inputsPerEncoding: 24,
  unjudged: {},
  prepare,
  reconcile,
};
