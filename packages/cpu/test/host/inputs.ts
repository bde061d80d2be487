import type { Random } from "../random.js";
import { type Bitness, codeBase, DATA, dataBase, READ_ONLY, WINDOW, WINDOW_BYTES } from "./address-space.js";
import { type Encoding, ENTRY, operandAddress } from "./encoder.js";
import { blankSnapshot } from "./host-cpu.js";
import { FXSAVE, type Snapshot } from "./snapshot.js";
import { type LaneKind, lanes } from "./values.js";

export const STACK = WINDOW + 0x380;
const ARITHMETIC_AND_DIRECTION_FLAGS = 0xcd5;

/** Random general registers, flags and memory, with a usable stack. */
export function randomSnapshot(random: Random, bitness: Bitness) {
  const input = blankSnapshot(bitness);
  input.bytes.set(lanes(random, "i64", 8 * (bitness === 64 ? 16 : 8)));
  // Equal operands are an edge of their own.
  if (random.oneIn(8)) for (let number = 1; number < 8; number++) input.setRegister(number, input.register(0));
  if (bitness !== 64) for (let number = 0; number < 8; number++) input.bytes.writeUInt32LE(0, 8 * number + 4);
  input.setRegister(4, STACK - dataBase(bitness) + (random.oneIn(8) ? random.below(8) : 0));
  input.flags |= random.word() & ARITHMETIC_AND_DIRECTION_FLAGS;
  input.memory.set(lanes(random, "i64", WINDOW_BYTES));
  input.rip = BigInt(ENTRY - codeBase(bitness));
  return input;
}

/** Fills the XMM registers and picks an MXCSR: in half of the cases the one that programs run with. */
export function randomizeSse(random: Random, input: Snapshot, kind: LaneKind) {
  input.fxsave.set(lanes(random, kind, 256), FXSAVE.xmm);
  const masks = random.oneIn(3) ? random.word() & 0x1f80 : 0x1f80;
  const unusual = (random.word() & 0xe040) | masks | (random.oneIn(3) ? random.below(0x40) : 0);
  input.fxsave.writeUInt32LE(random.oneIn(2) ? random.pick([0x1f80, 0x1fa0, 0x1fa0]) : unusual, FXSAVE.mxcsr);
}

/** Fills the x87 registers, which are also those of MMX, and picks the control, status and tag words. */
export function randomizeX87(random: Random, input: Snapshot, kind: LaneKind) {
  const { fxsave } = input;
  for (let index = 0; index < 8; index++) input.st(index).set(lanes(random, kind, 10));
  if (random.oneIn(12)) input.st(random.between(1, 7)).set(input.st(0));
  const masks = random.oneIn(4) ? random.below(0x40) : 0x3f;
  const control = random.oneIn(3) ? 0x37f : 0x40 | masks | (random.pick([0, 2, 3, 3]) << 8) | (random.below(4) << 10);
  const raised = random.oneIn(3) ? random.below(0x40) & (random.oneIn(8) ? 0x3f : control) : 0;
  const pending = raised & ~control ? 0x8080 : 0;
  const top = random.below(8);
  // Mostly ST(7) alone is empty, so that both reading and pushing work.
  const tags = random.oneIn(6) ? random.pick([0, 0xff, random.below(256)]) : 0xff & ~(1 << ((top + 7) & 7));
  fxsave.writeUInt16LE(control, FXSAVE.control);
  fxsave.writeUInt16LE((random.word() & 0x4700) | (top << 11) | raised | pending, FXSAVE.status);
  fxsave[FXSAVE.tags] = tags;
}

/** An address at which some accesses fault, wholly or in part. */
export function hazardousAddress(random: Random) {
  return random.pick([DATA, READ_ONLY, READ_ONLY + 0x1000]) - random.pick([0, 1, 2, 3, 7, 8, 15, 16]);
}

/** Points a register at an offset, and leaves the bits above the address size as they are. */
export function setPointer(input: Snapshot, register: number, offset: bigint | number, addressSize: number) {
  const bits = BigInt(8 * addressSize);
  input.setRegister(
    register,
    ((input.register(register) >> bits) << bits) | BigInt.asUintN(8 * addressSize, BigInt(offset)),
  );
}

/** Sets registers so that the memory operand lies at or just below `wanted`, and tells where it does. */
export function aimOperand(input: Snapshot, encoding: Encoding, wanted: number) {
  const { addressSize, segmentBase } = encoding;
  const { base, index, scale, displacement, fixed } = encoding.addressing!;
  if (fixed !== undefined) return fixed;
  // Linux cannot start the code under test with a non-canonical RSP, so that register stays where another can move.
  const solved = base === 4 ? (index ?? base) : (base ?? index!);
  const factor = BigInt((base === solved ? 1 : 0) + (index === solved ? 1 << scale : 0));
  const term = (register: number | undefined) =>
    register === undefined || register === solved ? 0n : input.register(register);
  const other = term(base) + (term(index) << BigInt(scale));
  const rest = BigInt.asUintN(8 * addressSize, BigInt(wanted - segmentBase) - displacement - other);
  setPointer(input, solved, rest / factor, addressSize);
  return wanted - Number(rest % factor);
}

/** Mostly a good place for the memory operand, and sometimes a bad one. */
export function placeOperand(random: Random, input: Snapshot, encoding: Encoding) {
  if (!encoding.addressing || random.oneIn(50)) return undefined;
  return aimOperand(input, encoding, random.oneIn(20) ? hazardousAddress(random) : operandAddress(random));
}
