import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type RowOptions, type Semantics } from "../../decoder/row.js";
import { CONDITION_NAMES } from "../../semantics/conditions.js";
import type { Operations } from "../../semantics/operations.js";
import { RCX, VECTOR } from "../../state/architecture.js";
import { i32, type Int } from "../../wasm/value.js";
import { conditionalRows } from "../notation.js";

const jump: Semantics = (cpu, destination) => cpu.jump(cpu.target(destination));

function jumpIf(cpu: Operations, displacement: Operand, condition: Int): void {
  cpu.jump(cpu.target(displacement, condition), condition);
}

/** Both encodings of a condition have the same semantics, and so share a handler. */
const JUMPS_ON_FLAGS = CONDITION_NAMES.map(
  (_, condition): Semantics =>
    (cpu, displacement) =>
      jumpIf(cpu, displacement, cpu.flags.condition(condition)),
);
const jumpOnFlags = (condition: number): Semantics => JUMPS_ON_FLAGS[condition];

function jumpOnZeroCount(cpu: Operations, displacement: Operand): void {
  jumpIf(cpu, displacement, cpu.readRegister(RCX, cpu.addressSize).isZero());
}

function loopWhile(also: (cpu: Operations) => Int): Semantics {
  return (cpu, displacement) => {
    const count = cpu.readRegister(RCX, cpu.addressSize);
    jumpIf(cpu, displacement, count.ne(1).and(also(cpu)));
    cpu.writeRegister(RCX, cpu.addressSize, count.sub(1));
  };
}

function call(cpu: Operations, destination: Operand): void {
  const target = cpu.target(destination);
  cpu.push(cpu.nextIp());
  cpu.jump(target);
}

function nearReturn(cpu: Operations, released?: Operand): void {
  const size = cpu.operandSize;
  const target = cpu.target(cpu.loadInteger(cpu.stackAddress(0), size));
  cpu.setStackPointer(cpu.stackAddress(released ? cpu.read(released).add(size) : size));
  cpu.jump(target);
}

function checkBounds(cpu: Operations, indexOperand: Operand, bounds: Operand): void {
  const { size } = bounds;
  const index = cpu.read(indexOperand).signExtend(size);
  const lower = cpu.read(bounds).signExtend(size);
  const upper = cpu.loadInteger(cpu.advance(cpu.address(), size), size).signExtend(size);
  cpu.raiseIf(index.ltS(lower).or(index.gtS(upper)), VECTOR.BR);
}

/** As on Intel's processors, a 66 prefix does not shorten a near transfer in 64-bit code. */
function near(flow: RowOptions["flow"]): RowOptions {
  return { flow, size64: "forced" };
}

export const branchRows: readonly Row[] = [
  ...conditionalRows("j", "7x", "Jb", jumpOnFlags, near("branch")),
  ...conditionalRows("j", "0F 8x", "Jz", jumpOnFlags, near("branch")),
  row(
    "loopne",
    "E0",
    "Jb",
    loopWhile((cpu) => cpu.flags.get("zf").isZero()),
    near("branch"),
  ),
  row(
    "loope",
    "E1",
    "Jb",
    loopWhile((cpu) => cpu.flags.get("zf")),
    near("branch"),
  ),
  row(
    "loop",
    "E2",
    "Jb",
    loopWhile(() => i32(1)),
    near("branch"),
  ),
  row("jcxz", "E3", "Jb", jumpOnZeroCount, near("branch")),
  row("jmp", "EB", "Jb", jump, near("jump")),
  row("jmp", "E9", "Jz", jump, near("jump")),
  row("jmp", "FF /4", "Ev", jump, near("jump")),
  row("call", "E8", "Jz", call, near("call")),
  row("call", "FF /2", "Ev", call, near("call")),
  row("ret", "C3", "", nearReturn, near("return")),
  row("ret", "C2", "Iw", nearReturn, near("return")),
  row("bound", "62", "Gv Mv", checkBounds, { only: "legacy" }),
];
