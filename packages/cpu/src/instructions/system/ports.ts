import type { AccessSize } from "@vm/pdm";
import type { Operand } from "../../decoder/instruction.js";
import { row, type Row } from "../../decoder/row.js";
import type { Core } from "../../engine/core.js";
import { ACCESS } from "../../mmu/access.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { RDI, RDX, RSI } from "../../state/architecture.js";
import { checkPortAccess } from "../../system/port-permission.js";
import { i32 } from "../../wasm/value.js";
import { emitString, stringAddress, type StringInstruction } from "../integer/string-loop.js";

function beginAccess(core: Core, port: number, size: number, access: number): void {
  checkPortAccess(core, port, size);
  if (core.watched.ports) core.reporter?.beforeAccess("port", BigInt(port), size, access);
  core.debug.noticePortAccess(port, size);
}

const checkPort = helper("checkPort", ["i32", "i32"], "void", checkPortAccess);

const readPort = helper("readPort", ["i32", "i32"], "i32", (core, port, size) => {
  beginAccess(core, port, size, ACCESS.READ);
  return core.host.ports.read(port, size as AccessSize);
});

const writePort = helper("writePort", ["i32", "i32", "i32"], "void", (core, port, size, value) => {
  beginAccess(core, port, size, ACCESS.WRITE);
  core.host.ports.write(port, size as AccessSize, value);
});

function input(cpu: Operations, destination: Operand, port: Operand): void {
  cpu.write(destination, cpu.callSystem(readPort, cpu.read(port), i32(destination.size)));
}

function output(cpu: Operations, port: Operand, source: Operand): void {
  cpu.callSystem(writePort, cpu.read(port), i32(source.size), cpu.read(source));
}

/** A port that is not allowed faults before memory does, and even with a count of zero. */
function emitPortString(cpu: Operations, instruction: StringInstruction): void {
  cpu.callSystem(checkPort, cpu.readRegister(RDX, 2), i32(instruction.size));
  emitString(cpu, instruction);
}

function inputString(cpu: Operations, size: number): void {
  const element = (): void => {
    // What the port gave would be lost to a fault.
    cpu.memory.probeWrite(stringAddress(cpu, RDI), size);
    const value = cpu.callSystem(readPort, cpu.readRegister(RDX, 2), i32(size));
    cpu.storeInteger(stringAddress(cpu, RDI), size, value);
  };
  emitPortString(cpu, { size, indexes: [RDI], element });
}

function outputString(cpu: Operations, size: number): void {
  const element = (): void =>
    cpu.callSystem(writePort, cpu.readRegister(RDX, 2), i32(size), cpu.loadInteger(stringAddress(cpu, RSI), size));
  emitPortString(cpu, { size, indexes: [RSI], element });
}

const flow = "system";
const repeatable = true;

export const portRows: readonly Row[] = [
  row("in", "E4", "AL Ib", input, { flow }),
  row("in", "E5", "eAX Ib", input, { flow }),
  row("in", "EC", "AL DX", input, { flow }),
  row("in", "ED", "eAX DX", input, { flow }),
  row("out", "E6", "Ib AL", output, { flow }),
  row("out", "E7", "Ib eAX", output, { flow }),
  row("out", "EE", "DX AL", output, { flow }),
  row("out", "EF", "DX eAX", output, { flow }),
  row("insb", "6C", "", (cpu) => inputString(cpu, 1), { flow, repeatable }),
  row("ins", "6D", "", (cpu) => inputString(cpu, Math.min(cpu.operandSize, 4)), { flow, repeatable }),
  row("outsb", "6E", "", (cpu) => outputString(cpu, 1), { flow, repeatable }),
  row("outs", "6F", "", (cpu) => outputString(cpu, Math.min(cpu.operandSize, 4)), { flow, repeatable }),
];
