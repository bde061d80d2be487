import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { integerCell, load } from "../../wasm/memory.js";
import { constant, i32, type Int } from "../../wasm/value.js";

type Change = (value: Int, mask: Int) => Int;

/** Reads the part of a bit string in memory that a signed bit offset selects, and changes it if asked to. */
function accessBitString(cpu: Operations, size: number, offset: Int, change?: (value: Int) => Int): Int {
  const bytes = offset.signExtend(size).toI64Signed().shrS(3).and(-size);
  const address = cpu.advance(cpu.address(), bytes.toSize(Math.max(cpu.addressSize, 4)));
  if (!change) return cpu.loadInteger(address, size);
  const pointer = cpu.memory.beginUpdate(address, size);
  const value = cpu.let(load(integerCell(size), 0, pointer));
  cpu.store(integerCell(size), 0, change(value), pointer);
  cpu.memory.finishUpdate(pointer);
  return value;
}

function accessOperand(cpu: Operations, operand: Operand, change?: (value: Int) => Int): Int {
  if (!change) return cpu.read(operand);
  const value = cpu.readForUpdate(operand);
  cpu.write(operand, change(value));
  return value;
}

function bitTest(change?: Change): Semantics {
  return (cpu, base, offsetOperand) => {
    const offset = cpu.read(offsetOperand);
    const position = offset.toI32().and(8 * base.size - 1);
    const changed = change && ((value: Int): Int => change(value, constant(value.type, 1).shl(position)));
    const isBitString = base.kind === "memory" && offsetOperand.kind === "register";
    const value = isBitString ? accessBitString(cpu, base.size, offset, changed) : accessOperand(cpu, base, changed);
    cpu.flags.update({ cf: value.bit(position) });
  };
}

const BIT_TESTS: [mnemonic: string, opcode: string, change?: Change][] = [
  ["bt", "A3"],
  ["bts", "AB", (value, mask) => value.or(mask)],
  ["btr", "B3", (value, mask) => value.and(mask.not())],
  ["btc", "BB", (value, mask) => value.xor(mask)],
];

/** Hardware leaves the destination alone when no bit is set, and software relies on that. */
function bitScan(find: (value: Int) => Int): Semantics {
  return (cpu, destination, source) => {
    const value = cpu.read(source);
    cpu.if(value.ne(0), () => cpu.write(destination, find(value)));
    cpu.flags.setResult(source.size, value);
  };
}

function populationCount(cpu: Operations, destination: Operand, source: Operand): void {
  const value = cpu.read(source);
  cpu.write(destination, value.popcnt());
  cpu.flags.setOnly({ zf: value.isZero() });
}

function swap32(value: Int): Int {
  return value.and(0x00ff_00ff).rotr(8).or(value.rotl(8).and(0x00ff_00ff));
}

/** With 16 bits the result is undefined. Hardware gives zero. */
function swapBytes(cpu: Operations, operand: Operand): void {
  const value = cpu.read(operand);
  if (operand.size < 8) cpu.write(operand, operand.size === 4 ? swap32(value) : i32(0));
  else
    cpu.write(
      operand,
      swap32(value.toI32())
        .toI64()
        .shl(32)
        .or(swap32(value.shrU(32).toI32()).toI64()),
    );
}

export const bitRows: readonly Row[] = [
  ...BIT_TESTS.flatMap(([mnemonic, opcode, change], index) => [
    row(mnemonic, `0F ${opcode}`, "Ev Gv", bitTest(change), { lockable: change !== undefined }),
    row(mnemonic, `0F BA /${4 + index}`, "Ev Ib", bitTest(change), { lockable: change !== undefined }),
  ]),
  row(
    "bsf",
    "0F BC",
    "Gv Ev",
    bitScan((value) => value.ctz()),
  ),
  row(
    "bsr",
    "0F BD",
    "Gv Ev",
    bitScan((value) => value.clz().xor(value.bits - 1)),
  ),
  row("popcnt", "F3 0F B8", "Gv Ev", populationCount),
  row("bswap", "0F C8+r", "Zv", swapBytes),
];
