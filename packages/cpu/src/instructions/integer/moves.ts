import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RAX, RBX, RDX } from "../../state/architecture.js";
import { select } from "../../wasm/value.js";
import { conditionalRows } from "../notation.js";

const move: Semantics = (cpu, destination, source) => cpu.write(destination, cpu.read(source));

function moveSigned(cpu: Operations, destination: Operand, source: Operand): void {
  cpu.write(destination, cpu.read(source).signExtend(source.size).toI64Signed());
}

/** The source is read, and a 32-bit destination is zero-extended, whether or not the condition holds. */
function moveIf(condition: number): Semantics {
  return (cpu, destination, source) => {
    const [value, old] = [cpu.read(source), cpu.read(destination)];
    cpu.write(destination, select(cpu.flags.condition(condition), value, old));
  };
}

function setIf(condition: number): Semantics {
  return (cpu, destination) => cpu.write(destination, cpu.flags.condition(condition));
}

/** CBW, CWDE and CDQE. */
function widenAccumulator(cpu: Operations): void {
  const half = cpu.operandSize / 2;
  cpu.writeRegister(RAX, cpu.operandSize, cpu.readRegister(RAX, half).signExtend(half).toI64Signed());
}

/** CWD, CDQ and CQO. */
function spreadSign(cpu: Operations): void {
  const size = cpu.operandSize;
  cpu.writeRegister(
    RDX,
    size,
    cpu
      .readRegister(RAX, size)
      .signExtend(size)
      .shrS(8 * size - 1),
  );
}

function translateByte(cpu: Operations): void {
  const table = { segment: cpu.segment, offset: cpu.readRegister(RBX, cpu.addressSize) };
  const entry = cpu.advance(table, cpu.readRegister(RAX, 1).toSize(cpu.addressSize));
  cpu.writeRegister(RAX, 1, cpu.loadInteger(entry, 1));
}

export const moveRows: readonly Row[] = [
  row("mov", "88", "Eb Gb", move),
  row("mov", "89", "Ev Gv", move),
  row("mov", "8A", "Gb Eb", move),
  row("mov", "8B", "Gv Ev", move),
  row("mov", "A0", "AL Ob", move),
  row("mov", "A1", "rAX Ov", move),
  row("mov", "A2", "Ob AL", move),
  row("mov", "A3", "Ov rAX", move),
  row("mov", "B0+r", "Zb Ib", move),
  row("mov", "B8+r", "Zv Iv", move),
  row("mov", "C6 /0", "Eb Ib", move),
  row("mov", "C7 /0", "Ev Iz", move),
  row("movzx", "0F B6", "Gv Eb", move),
  row("movzx", "0F B7", "Gv Ew", move),
  row("movsx", "0F BE", "Gv Eb", moveSigned),
  row("movsx", "0F BF", "Gv Ew", moveSigned),
  row("movsxd", "63", "Gv Ez", moveSigned, { only: "64-bit" }),
  row("lea", "8D", "Gv M", (cpu, destination) => cpu.write(destination, cpu.address().offset)),
  row("cbw", "98", "", widenAccumulator),
  row("cwd", "99", "", spreadSign),
  row("xlat", "D7", "", translateByte),
  ...conditionalRows("cmov", "0F 4x", "Gv Ev", moveIf),
  ...conditionalRows("set", "0F 9x", "Eb", setIf),
];
