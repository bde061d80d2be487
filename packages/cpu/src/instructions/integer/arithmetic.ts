import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { constant, type Int } from "../../wasm/value.js";
import { hex } from "../notation.js";

/** Sets the flags and gives the result. */
type Binary = (cpu: Operations, size: number, left: Int, right: Int) => Int;

const add: Binary = (cpu, size, left, right) => {
  cpu.flags.setAddition(size, left, right);
  return left.add(right);
};

const subtract: Binary = (cpu, size, left, right) => {
  cpu.flags.setSubtraction(size, left, right);
  return left.sub(right);
};

/** `carries` has a bit set where that position carries or borrows. */
function setFromCarries(cpu: Operations, size: number, result: Int, carries: Int): Int {
  const kept = cpu.let(carries);
  const top = 8 * size - 1;
  cpu.flags.setResult(size, result, { cf: kept.bit(top), of: kept.xor(kept.shl(1)).bit(top), af: kept.bit(3) });
  return result;
}

const addWithCarry: Binary = (cpu, size, left, right) => {
  const sum = cpu.let(left.add(right).add(cpu.flags.get("cf").toSize(size)).toSize(size));
  return setFromCarries(cpu, size, sum, left.and(right).or(left.or(right).and(sum.not())));
};

const subtractWithBorrow: Binary = (cpu, size, left, right) => {
  const difference = cpu.let(left.sub(right).sub(cpu.flags.get("cf").toSize(size)).toSize(size));
  return setFromCarries(cpu, size, difference, left.not().and(right).or(left.not().or(right).and(difference)));
};

function logical(operator: "and" | "or" | "xor"): Binary {
  return (cpu, size, left, right) => {
    const result = cpu.let(left[operator](right));
    cpu.flags.setResult(size, result);
    return result;
  };
}

function updating(operation: Binary): Semantics {
  return (cpu, destination, source) => {
    const right = cpu.read(source);
    cpu.write(destination, operation(cpu, destination.size, cpu.readForUpdate(destination), right));
  };
}

function comparing(operation: Binary): Semantics {
  return (cpu, left, right) => void operation(cpu, left.size, cpu.read(left), cpu.read(right));
}

/** The eight operations of opcodes 00 to 3D and 80 to 83, in the order of their encoding. */
const GROUP_1: [string, Semantics][] = [
  ["add", updating(add)],
  ["or", updating(logical("or"))],
  ["adc", updating(addWithCarry)],
  ["sbb", updating(subtractWithBorrow)],
  ["and", updating(logical("and"))],
  ["sub", updating(subtract)],
  ["xor", updating(logical("xor"))],
  ["cmp", comparing(subtract)],
];

function group1Rows([mnemonic, semantics]: [string, Semantics], digit: number): Row[] {
  const lockable = mnemonic !== "cmp";
  return [
    row(mnemonic, hex(8 * digit), "Eb Gb", semantics, { lockable }),
    row(mnemonic, hex(8 * digit + 1), "Ev Gv", semantics, { lockable }),
    row(mnemonic, hex(8 * digit + 2), "Gb Eb", semantics),
    row(mnemonic, hex(8 * digit + 3), "Gv Ev", semantics),
    row(mnemonic, hex(8 * digit + 4), "AL Ib", semantics),
    row(mnemonic, hex(8 * digit + 5), "rAX Iz", semantics),
    row(mnemonic, `80 /${digit}`, "Eb Ib", semantics, { lockable }),
    row(mnemonic, `81 /${digit}`, "Ev Iz", semantics, { lockable }),
    row(mnemonic, `82 /${digit}`, "Eb Ib", semantics, { lockable, only: "legacy" }),
    row(mnemonic, `83 /${digit}`, "Ev Is", semantics, { lockable }),
  ];
}

const test = comparing(logical("and"));

function increment(cpu: Operations, operand: Operand): void {
  const value = cpu.readForUpdate(operand);
  cpu.write(operand, value.add(1));
  cpu.flags.setAddition(operand.size, value, constant(value.type, 1), { cf: cpu.flags.peek("cf") });
}

function decrement(cpu: Operations, operand: Operand): void {
  const value = cpu.readForUpdate(operand);
  cpu.write(operand, value.sub(1));
  cpu.flags.setSubtraction(operand.size, value, constant(value.type, 1), { cf: cpu.flags.peek("cf") });
}

function negate(cpu: Operations, operand: Operand): void {
  const value = cpu.readForUpdate(operand);
  cpu.write(operand, subtract(cpu, operand.size, constant(value.type, 0), value));
}

function invert(cpu: Operations, operand: Operand): void {
  cpu.write(operand, cpu.readForUpdate(operand).not());
}

const lockable = true;

export const arithmeticRows: readonly Row[] = [
  ...GROUP_1.flatMap(group1Rows),
  row("test", "84", "Eb Gb", test),
  row("test", "85", "Ev Gv", test),
  row("test", "A8", "AL Ib", test),
  row("test", "A9", "rAX Iz", test),
  ...[0, 1].flatMap((digit) => [
    row("test", `F6 /${digit}`, "Eb Ib", test),
    row("test", `F7 /${digit}`, "Ev Iz", test),
  ]),
  row("not", "F6 /2", "Eb", invert, { lockable }),
  row("not", "F7 /2", "Ev", invert, { lockable }),
  row("neg", "F6 /3", "Eb", negate, { lockable }),
  row("neg", "F7 /3", "Ev", negate, { lockable }),
  row("inc", "40+r", "Zv", increment, { only: "legacy" }),
  row("dec", "48+r", "Zv", decrement, { only: "legacy" }),
  row("inc", "FE /0", "Eb", increment, { lockable }),
  row("dec", "FE /1", "Eb", decrement, { lockable }),
  row("inc", "FF /0", "Ev", increment, { lockable }),
  row("dec", "FF /1", "Ev", decrement, { lockable }),
];
