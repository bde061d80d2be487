import type { Row } from "../../../src/decoder/row.js";
import { integerRows } from "../../../src/instructions/integer/rows.js";
import {
  ARITHMETIC_FLAGS,
  RAX,
  RBP,
  RBX,
  RCX,
  RDI,
  RDX,
  RFLAGS,
  RSI,
  RSP,
  VECTOR,
} from "../../../src/state/architecture.js";
import type { Random } from "../../random.js";
import { CODE, codeBase, dataBase, WINDOW } from "../address-space.js";
import { operandAddress } from "../encoder.js";
import { hostCpu } from "../host-cpu.js";
import { hazardousAddress, setPointer, STACK } from "../inputs.js";
import { type Family, ignoreAmdsFaultDetails, ignoreFlags, type Trial } from "../judge.js";
import type { Snapshot } from "../snapshot.js";
import { lanes, littleEndian } from "../values.js";

const SHIFTS = /^(ro[lr]|rc[lr]|s[ah][lr]|sh[lr]d)$/;

/** Mostly at or next to an operand's width, with or without CF. */
const shiftCount = (random: Random) =>
  random.oneIn(4) ? random.below(256) : random.pick([0, 1, 1, 7, 8, 9, 15, 16, 16, 17, 18, 31, 32, 33, 63, 64]);

const sizeOf = ({ row, encoding }: Trial) => (row.operands[0] === "Eb" ? 1 : encoding.operandSize);

/** Somewhere among the INT3 bytes of the code page, or now and then outside it. */
export function branchTarget({ encoding }: Trial, random: Random) {
  const outside = [CODE + 0x1000, WINDOW, 2 ** 47];
  return (random.oneIn(8) ? random.pick(outside) : CODE + random.below(0x700)) - codeBase(encoding.bitness);
}

/** Gives the r/m operand a value. */
export function setRm({ input, encoding, address }: Trial, value: Buffer) {
  if (address !== undefined) value.copy(input.at(address, value.length));
  else if (encoding.rm !== undefined) value.copy(input.bytes, 8 * encoding.rm, 0, 8);
}

export function setTopOfStack({ input, encoding }: Trial, value: Buffer) {
  value.copy(input.at(Number(input.register(RSP)) + dataBase(encoding.bitness), value.length));
}

function prepareString({ input, encoding }: Trial, random: Random) {
  const { addressSize, segmentBase, bitness } = encoding;
  const place = () => (random.oneIn(10) ? hazardousAddress(random) - random.below(40) : operandAddress(random) + 0x80);
  const source = place();
  setPointer(input, RSI, source - segmentBase, addressSize);
  setPointer(input, RDI, (random.oneIn(3) ? source + random.between(-9, 9) : place()) - dataBase(bitness), addressSize);
  setPointer(input, RCX, random.below(random.pick([3, 20, 200])), addressSize);
  if (random.oneIn(2)) return;
  // Long runs of equal bytes, for the instructions that compare.
  input.memory.fill(0x61);
  for (let count = 0; count < 30; count++)
    lanes(random, "text8", 2).copy(input.memory, random.below(input.memory.length));
  setPointer(input, RAX, random.pick([0x6161_6161_6161_6161n, 0n]), bitness === 64 ? 8 : 4);
}

/** Mostly a dividend whose quotient fits. */
function prepareDivision(trial: Trial, random: Random) {
  const { input, row } = trial;
  const size = sizeOf(trial);
  if (random.oneIn(3) || trial.encoding.addressing?.base === RDX) return;
  const extension = row.mnemonic === "idiv" && input.bytes[size - 1] & 0x80 ? -1 : 0;
  littleEndian(extension ^ random.pick([0, 0, 1, 0x35]), size).copy(input.bytes, size === 1 ? 1 : 8 * RDX);
}

function prepare(trial: Trial, random: Random) {
  const { row, encoding, input, address } = trial;
  const { mnemonic } = row;
  const { addressSize, operandSize, bitness } = encoding;
  if (row.repeatable) prepareString(trial, random);
  const movesAddress = encoding.addressing?.base === RCX || encoding.addressing?.index === RCX;
  if (row.operands.includes("CL") && !movesAddress) input.bytes[8 * RCX] = shiftCount(random);
  if (mnemonic.endsWith("div")) prepareDivision(trial, random);
  if (/^(jmp|call)$/.test(mnemonic) && row.operands[0] === "Ev")
    setRm(trial, littleEndian(branchTarget(trial, random), 8));
  if (mnemonic === "ret") setTopOfStack(trial, littleEndian(branchTarget(trial, random), 8));
  if (/^(loop|jcxz)/.test(mnemonic) && random.oneIn(2))
    setPointer(input, RCX, random.below(3), random.pick([2, 4, addressSize]));
  if (mnemonic === "xlat") setPointer(input, RBX, operandAddress(random) - encoding.segmentBase, addressSize);
  if (/^(enter|leave)$/.test(mnemonic) && !random.oneIn(10)) input.setRegister(RBP, STACK + 0x40 - dataBase(bitness));
  if (/^(push|pop|call|enter)/.test(mnemonic) && random.oneIn(16) && !encoding.addressing) {
    input.setRegister(RSP, hazardousAddress(random) - dataBase(bitness));
  }
  if (/^bt/.test(mnemonic) && row.operands[1] === "Gv" && address !== undefined && !random.oneIn(8)) {
    setPointer(input, encoding.reg, random.between(-500, 500), operandSize);
  }
  if (mnemonic === "bound" && address !== undefined && random.oneIn(2)) {
    const index = input.register(encoding.reg);
    setRm(
      trial,
      Buffer.concat([-1n, 1n].map((side) => littleEndian(index + side * BigInt(random.between(-1, 3)), operandSize))),
    );
  }
  if (mnemonic.startsWith("cmpxchg") && random.oneIn(2)) {
    const half = mnemonic === "cmpxchg8b" ? Math.max(operandSize, 4) : 8;
    setRm(trial, Buffer.concat([RAX, RDX].map((register) => littleEndian(input.register(register), half))));
  }
}

/** Intel SDM vol. 2B, SAL and RCL: the count decides which flags are defined. */
function reconcileShift(trial: Trial, host: Snapshot, ours: Snapshot) {
  const { row, encoding, input } = trial;
  const bits = 8 * sizeOf(trial);
  const operand = row.operands.at(-1);
  const count =
    Number(operand === "CL" ? input.register(RCX) & 0xffn : (encoding.immediates[0] ?? 1n)) & (bits === 64 ? 63 : 31);
  if (count === 0) return;
  if (count > 1) ignoreFlags(host, ours, RFLAGS.OF);
  if (row.mnemonic.startsWith("r")) return;
  ignoreFlags(host, ours, RFLAGS.AF | (count >= bits && /^s(hl|al|hr)$/.test(row.mnemonic) ? RFLAGS.CF : 0));
  if (!row.mnemonic.endsWith("d") || count <= bits) return;
  ignoreFlags(host, ours, ARITHMETIC_FLAGS);
  ignoreRm(trial, host, ours);
}

function ignoreRm({ encoding, address }: Trial, host: Snapshot, ours: Snapshot) {
  if (encoding.rm !== undefined) ours.setRegister(encoding.rm, host.register(encoding.rm));
  if (address !== undefined) host.at(address, 2).copy(ours.at(address, 2));
  ours.outsideChecksum = host.outsideChecksum;
}

/** The manuals do not say which string CMPS reads first. Where neither can be read, some processors report ES:DI. */
function reconcileOrderOfStrings({ encoding }: Trial, host: Snapshot, ours: Snapshot) {
  if (host.vector !== VECTOR.PF || ours.vector !== VECTOR.PF) return;
  const faultsAt = (outcome: Snapshot, register: number, base: number) => {
    const start = BigInt.asUintN(8 * encoding.addressSize, outcome.register(register)) + BigInt(base);
    return outcome.faultAddress >= start && outcome.faultAddress < start + BigInt(encoding.operandSize);
  };
  if (faultsAt(host, RDI, dataBase(encoding.bitness)) && faultsAt(ours, RSI, encoding.segmentBase))
    ours.faultAddress = host.faultAddress;
}

function reconcile(trial: Trial, host: Snapshot, ours: Snapshot) {
  const { row, encoding, instruction } = trial;
  if (SHIFTS.test(row.mnemonic)) reconcileShift(trial, host, ours);
  else if (host.vector === VECTOR.BP || host.vector === VECTOR.DE) ignoreFlags(host, ours, instruction.undefinedFlags);
  // AMD's processors read PAUSE with REX.B as an exchange, and refuse a register in 0F 0D. Intel's do neither.
  const isPauseWithRexB = row.mnemonic === "pause" && (encoding.bytes.at(-2)! & 0xf1) === 0x41;
  if (hostCpu().isAmd && (isPauseWithRexB || (row.encoding === "0F 0D" && !encoding.addressing)))
    host.bytes.copy(ours.bytes);
  if (row.mnemonic === "popa") ignoreAmdsFaultDetails(host, ours);
  if (row.mnemonic.startsWith("cmps")) reconcileOrderOfStrings(trial, host, ours);
  // BSWAP of a word is undefined.
  if (row.mnemonic === "bswap" && encoding.operandSize === 2) host.bytes.copy(ours.bytes, 0, 0, 128);
}

/** A branch lands outside its own bytes, and mostly in the code page. */
function immediate(row: Row, random: Random, size: number) {
  if (row.operands[0].startsWith("J")) {
    const reach = size === 1 ? 127 : size === 4 && random.oneIn(6) ? 2 ** 27 : 0x700;
    return BigInt(random.oneIn(2) ? random.between(1, reach) : -random.between(16, reach));
  }
  if (row.mnemonic === "enter") return BigInt(random.below(size === 1 ? random.pick([1, 4, 256]) : 0x200));
  if (SHIFTS.test(row.mnemonic)) return BigInt(shiftCount(random));
  return undefined;
}

export const integerFamily: Family = {
  rows: integerRows,
  encodings: (row) =>
    row.repeatable || SHIFTS.test(row.mnemonic) ? 11 : row.operands.some((code) => /^[EM]/.test(code)) ? 8 : 4,
  inputsPerEncoding: 8,
  unjudged: {},
  alwaysFaults: (row) => /^(ud.|cli|sti)$/.test(row.mnemonic),
  immediate,
  prepare,
  reconcile,
};
