import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { ExplicitFlags } from "../../semantics/flags.js";
import type { Operations } from "../../semantics/operations.js";
import { constant, i32, select, type Int } from "../../wasm/value.js";

/** The result, and CF and OF for a count that is not zero. The manual defines OF only for a count of one. */
interface Shifted {
  readonly result: Int;
  readonly flags: (result: Int) => ExplicitFlags;
}

type Shift = (value: Int, count: Int, bits: number, cpu: Operations) => Shifted;

/** CF is the last bit out at the top, and OF tells whether the sign changed. */
function leftFlags(cf: Int, result: Int, bits: number): ExplicitFlags {
  return { cf, of: cf.xor(result.bit(bits - 1)) };
}

const shiftLeft: Shift = (value, count, bits) => ({
  result: value.shl(count),
  flags: (result) => leftFlags(value.shl(count.sub(1)).bit(bits - 1), result, bits),
});

const shiftRight: Shift = (value, count, bits) => ({
  result: value.shrU(count),
  flags: () => ({ cf: value.bit(count.sub(1)), of: value.bit(bits - 1) }),
});

const shiftRightArithmetic: Shift = (value, count, bits) => ({
  result: value.signExtend(bits / 8).shrS(count),
  flags: () => ({ cf: value.signExtend(bits / 8).bit(count.sub(1)) }),
});

/** A narrow value is repeated to fill 32 bits, so that it rotates as they do. */
function repeated(value: Int, bits: number): Int {
  return bits >= 32 ? value : value.mul(bits === 8 ? 0x0101_0101 : 0x0001_0001);
}

const rotateLeft: Shift = (value, count, bits) => ({
  result: repeated(value, bits).rotl(count),
  flags: (result) => leftFlags(result.bit(0), result, bits),
});

const rotateRight: Shift = (value, count, bits) => ({
  result: repeated(value, bits).rotr(count),
  flags: (result) => ({ cf: result.bit(bits - 1), of: result.xor(result.shl(1)).bit(bits - 1) }),
});

/** Rotates the operand and CF as one number of `bits + 1` bits. */
function rotateThroughCarry(direction: "left" | "right"): Shift {
  const [forward, backward] = direction === "left" ? (["shl", "shrU"] as const) : (["shrU", "shl"] as const);
  return (value, count, bits, cpu) => {
    const carry = cpu.flags.get("cf");
    const turns = cpu.let(bits < 32 ? count.sub(count.divU(bits + 1).mul(bits + 1)) : count);
    const carryAt = direction === "left" ? turns.sub(1) : i32(bits).sub(turns);
    const wrapped = value[backward](1)[backward](i32(bits).sub(turns));
    const rotated = value[forward](turns)
      .or(carry.toSize(bits / 8).shl(carryAt))
      .or(wrapped);
    const cf = select(turns, value.bit(i32(bits - 1).sub(carryAt)), carry);
    return {
      result: select(turns, rotated, value),
      flags: (result) =>
        direction === "left" ? leftFlags(cf, result, bits) : { cf, of: result.xor(result.shl(1)).bit(bits - 1) },
    };
  };
}

/** A count of zero still writes the operand, but leaves the flags. */
function apply(cpu: Operations, shift: Shift, isRotation: boolean, destination: Operand, countOperand: Operand): void {
  const { size } = destination;
  const count = cpu.let(cpu.read(countOperand).and(size === 8 ? 63 : 31));
  const shifted = shift(cpu.readForUpdate(destination), count, 8 * size, cpu);
  const result = cpu.let(shifted.result.toSize(size));
  cpu.write(destination, result);
  const setFlags = (): void =>
    isRotation ? cpu.flags.update(shifted.flags(result)) : cpu.flags.setResult(size, result, shifted.flags(result));
  if (count.constant === undefined) {
    cpu.flags.commit();
    cpu.if(count, setFlags);
  } else if (count.constant !== 0) {
    setFlags();
  }
}

/** In the order of their encoding. The undocumented /6 is another SHL. */
const GROUP_2: [string, Shift][] = [
  ["rol", rotateLeft],
  ["ror", rotateRight],
  ["rcl", rotateThroughCarry("left")],
  ["rcr", rotateThroughCarry("right")],
  ["shl", shiftLeft],
  ["shr", shiftRight],
  ["sal", shiftLeft],
  ["sar", shiftRightArithmetic],
];

function group2Rows([mnemonic, shift]: [string, Shift], digit: number): Row[] {
  const semantics: Semantics = (cpu, destination, count) => apply(cpu, shift, digit < 4, destination, count);
  const forms = { C0: "Eb Ib", C1: "Ev Ib", D0: "Eb 1", D1: "Ev 1", D2: "Eb CL", D3: "Ev CL" };
  return Object.entries(forms).map(([opcode, operands]) => row(mnemonic, `${opcode} /${digit}`, operands, semantics));
}

/** SHLD and SHRD shift in the bits of a second operand. With 16 bits, a count above 16 is undefined. */
function doubleShift(direction: "left" | "right"): Semantics {
  return (cpu, destination, source, countOperand) => {
    const incoming = cpu.read(source);
    const shift: Shift = (value, count, bits) => {
      // Shifting in two steps makes a count of 0 work. A word can also be shifted by its whole width, in one.
      const first = bits === 16 ? 0 : 1;
      const rest = constant("i32", bits - first).sub(count);
      if (direction === "left") {
        return { ...shiftLeft(value, count, bits, cpu), result: value.shl(count).or(incoming.shrU(first).shrU(rest)) };
      }
      return {
        result: value.shrU(count).or(incoming.shl(first).shl(rest)),
        flags: (result) => ({ cf: value.bit(count.sub(1)), of: result.xor(value).bit(bits - 1) }),
      };
    };
    apply(cpu, shift, false, destination, countOperand);
  };
}

export const shiftRows: readonly Row[] = [
  ...GROUP_2.flatMap(group2Rows),
  row("shld", "0F A4", "Ev Gv Ib", doubleShift("left")),
  row("shld", "0F A5", "Ev Gv CL", doubleShift("left")),
  row("shrd", "0F AC", "Ev Gv Ib", doubleShift("right")),
  row("shrd", "0F AD", "Ev Gv CL", doubleShift("right")),
];
