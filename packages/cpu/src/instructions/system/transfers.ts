import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { VECTOR } from "../../state/architecture.js";
import { deliverEvent, softwareInterrupt } from "../../system/events.js";
import { farCall, farJump } from "../../system/far-calls.js";
import { farReturn, interruptReturn } from "../../system/far-returns.js";
import { sysenter, sysexit } from "../../system/sysenter.js";
import { i32 } from "../../wasm/value.js";
import { readFarPointer } from "./segments.js";

const jumpHelper = helper("farJump", ["i32", "i64", "i32"], "void", farJump);
const callHelper = helper("farCall", ["i32", "i64", "i32"], "void", farCall);
const returnHelper = helper("farReturn", ["i32", "i32"], "void", farReturn);
const interruptReturnHelper = helper("interruptReturn", ["i32"], "void", interruptReturn);
const interruptHelper = helper("softwareInterrupt", ["i32"], "void", softwareInterrupt);
const trapHelper = helper("softwareTrap", ["i32"], "void", (core, vector) =>
  // INT1 is no software interrupt: it does not check the gate's privilege.
  deliverEvent(core, { vector, source: vector === VECTOR.DB ? "hardware" : "software" }),
);
const sysenterHelper = helper("sysenter", [], "void", sysenter);
const sysexitHelper = helper("sysexit", ["i32"], "void", sysexit);

function far(transfer: typeof jumpHelper): Semantics {
  return (cpu, pointer, selectorOperand?: Operand) => {
    const [offset, selector] = selectorOperand
      ? [cpu.read(pointer), cpu.read(selectorOperand)]
      : readFarPointer(cpu, pointer);
    cpu.callSystem(transfer, selector, offset.toI64(), i32(cpu.operandSize));
  };
}

function returnFar(cpu: Operations, released?: Operand): void {
  cpu.callSystem(returnHelper, i32(cpu.operandSize), released ? cpu.read(released) : i32(0));
}

function trapOnOverflow(cpu: Operations): void {
  cpu.flags.commit();
  cpu.if(cpu.flags.get("of"), () => cpu.callSystem(trapHelper, i32(VECTOR.OF)));
}

const flow = "system";
const only = "legacy";

export const transferRows: readonly Row[] = [
  row("jmpf", "EA", "Iv Iw", far(jumpHelper), { flow, only }),
  row("jmpf", "FF /5", "Mv", far(jumpHelper), { flow }),
  row("callf", "9A", "Iv Iw", far(callHelper), { flow, only }),
  row("callf", "FF /3", "Mv", far(callHelper), { flow }),
  row("retf", "CB", "", returnFar, { flow }),
  row("retf", "CA", "Iw", returnFar, { flow }),
  row("int", "CD", "Ib", (cpu, vector) => cpu.callSystem(interruptHelper, cpu.read(vector)), { flow }),
  row("int1", "F1", "", (cpu) => cpu.callSystem(trapHelper, i32(VECTOR.DB)), { flow }),
  row("int3", "CC", "", (cpu) => cpu.callSystem(trapHelper, i32(VECTOR.BP)), { flow }),
  row("into", "CE", "", trapOnOverflow, { flow, only }),
  row("iret", "CF", "", (cpu) => cpu.callSystem(interruptReturnHelper, i32(cpu.operandSize)), { flow }),
  row("sysenter", "0F 34", "", (cpu) => cpu.callSystem(sysenterHelper), { flow }),
  row("sysexit", "0F 35", "", (cpu) => cpu.callSystem(sysexitHelper, i32(cpu.operandSize)), { flow, privileged: true }),
];
