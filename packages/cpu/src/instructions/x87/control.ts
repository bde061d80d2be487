import type { Operand } from "../../decoder/instruction.js";
import { row, type Row } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { CR0, RAX, VECTOR } from "../../state/architecture.js";
import { STATE } from "../../state/layout.js";
import { load, U32 } from "../../wasm/memory.js";
import { i32, select, type Int } from "../../wasm/value.js";
import { raisePendingException, requireIdleX87, requireX87 } from "./prologue.js";
import { initialize } from "./registers.js";
import { CONDITION_CODES, CONTROL, EXCEPTIONS, STATUS } from "./words.js";

function fwait(cpu: Operations): void {
  const monitoredAndSwitched = CR0.MP | CR0.TS;
  cpu.raiseIf(load(U32, STATE.cr0).and(monitoredAndSwitched).eq(monitoredAndSwitched), VECTOR.NM);
  raisePendingException(cpu);
}

const initializeHelper = helper("fninit", [], "void", ({ state }) => initialize(state));

function fninit(cpu: Operations): void {
  requireX87(cpu);
  cpu.call(initializeHelper);
}

function fnclex(cpu: Operations): void {
  requireX87(cpu);
  cpu.store(U32, STATE.x87Status, load(U32, STATE.x87Status).and(CONDITION_CODES));
}

function readStatusWord(cpu: Operations): Int {
  requireX87(cpu);
  return load(U32, STATE.x87Status).or(load(U32, STATE.x87Top).shl(STATUS.TOP_SHIFT));
}

function fnstcw(cpu: Operations, destination: Operand): void {
  requireX87(cpu);
  cpu.write(destination, load(U32, STATE.x87Control));
}

/** To unmask an exception whose flag is set makes it pending. */
function fldcw(cpu: Operations, source: Operand): void {
  requireIdleX87(cpu);
  const control = cpu.read(source);
  const status = cpu.let(load(U32, STATE.x87Status).and(~STATUS.PENDING));
  const unmasked = status.and(control.not()).and(EXCEPTIONS);
  cpu.store(U32, STATE.x87Control, control.and(CONTROL.WRITABLE).or(CONTROL.ALWAYS_ONE));
  cpu.store(U32, STATE.x87Status, status.or(select(unmasked, i32(STATUS.PENDING), i32(0))));
}

export const controlRows: readonly Row[] = [
  row("fwait", "9B", "", fwait),
  row("fninit", "DB E3", "", fninit),
  row("fnclex", "DB E2", "", fnclex),
  row("fnstsw", "DF E0", "", (cpu) => cpu.writeRegister(RAX, 2, readStatusWord(cpu))),
  row("fnstsw", "DD /7", "Mw", (cpu, destination) => cpu.write(destination, readStatusWord(cpu))),
  row("fnstcw", "D9 /7", "Mw", fnstcw),
  row("fldcw", "D9 /5", "Mw", fldcw),
  // The 8087 and the 80287 had a use for these three.
  row("fneni", "DB E0", "", requireX87),
  row("fndisi", "DB E1", "", requireX87),
  row("fnsetpm", "DB E4", "", requireX87),
];
