import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { CS, DS, ES, FS, GDTR, GS, IDTR, LDTR, SS, TR, VECTOR } from "../../state/architecture.js";
import { SEGMENT, segmentField, STATE } from "../../state/layout.js";
import { inspectDescriptor, INSPECTION, NOT_VISIBLE } from "../../system/descriptor-inspection.js";
import { loadLocalTable, loadSegment, loadTaskRegister } from "../../system/segment-loads.js";
import { load, U32, U64 } from "../../wasm/memory.js";
import { i32, select, type Int } from "../../wasm/value.js";

const loadSegmentHelper = helper("loadSegment", ["i32", "i32"], "void", loadSegment);
const loadLocalTableHelper = helper("loadLocalTable", ["i32"], "void", loadLocalTable);
const loadTaskRegisterHelper = helper("loadTaskRegister", ["i32"], "void", loadTaskRegister);
const inspectHelper = helper("inspectDescriptor", ["i32", "i32"], "i64", inspectDescriptor);
const shieldNextInstruction = helper("shieldNextInstruction", [], "void", (core) => core.shieldNextInstruction());

function selectorOf(segment: number): Int {
  return load(U32, segmentField(segment, SEGMENT.selector));
}

/** After MOV or POP to SS, the instruction that loads the stack pointer must not be interrupted. */
function setSegment(cpu: Operations, segment: number, selector: Int): void {
  cpu.callSystem(loadSegmentHelper, i32(segment), selector);
  if (segment === SS) cpu.call(shieldNextInstruction);
}

function moveFromSegment(cpu: Operations, destination: Operand, { number }: Operand): void {
  if (number % 8 > GS) cpu.raise(VECTOR.UD);
  else cpu.write(destination, selectorOf(number % 8));
}

function moveToSegment(cpu: Operations, { number }: Operand, source: Operand): void {
  if (number % 8 > GS || number % 8 === CS) cpu.raise(VECTOR.UD);
  else setSegment(cpu, number % 8, cpu.read(source));
}

const pushSegment: Semantics = (cpu, segment) => cpu.push(selectorOf(segment.number));

function popSegment(cpu: Operations, segment: Operand): void {
  const above = cpu.stackAddress(cpu.operandSize);
  setSegment(cpu, segment.number, cpu.loadInteger(cpu.stackAddress(0), 2));
  cpu.setStackPointer(above);
}

/** The offset of a far pointer in memory, and the selector after it. */
export function readFarPointer(cpu: Operations, pointer: Operand): [offset: Int, selector: Int] {
  return [cpu.read(pointer), cpu.loadInteger(cpu.advance(cpu.address(), pointer.size), 2)];
}

function loadFarPointer(segment: number): Semantics {
  return (cpu, destination, pointer) => {
    const [offset, selector] = readFarPointer(cpu, pointer);
    cpu.callSystem(loadSegmentHelper, i32(segment), selector);
    cpu.write(destination, offset);
  };
}

function storeTableRegister(table: number): Semantics {
  return (cpu) => {
    const address = cpu.address();
    const baseSize = cpu.is64Bit ? 8 : 4;
    cpu.memory.probeWrite(cpu.advance(address, 2), baseSize);
    cpu.storeInteger(address, 2, load(U32, segmentField(table, SEGMENT.limit)));
    cpu.storeInteger(cpu.advance(address, 2), baseSize, load(U64, segmentField(table, SEGMENT.base)));
  };
}

function loadTableRegister(table: number): Semantics {
  return (cpu) => {
    const limit = cpu.loadInteger(cpu.address(), 2);
    const base = cpu.loadInteger(cpu.advance(cpu.address(), 2), cpu.is64Bit ? 8 : 4).toI64();
    cpu.raiseIf(base.shl(16).shrS(16).ne(base), VECTOR.GP);
    cpu.store(U32, segmentField(table, SEGMENT.limit), limit);
    cpu.store(
      U64,
      segmentField(table, SEGMENT.base),
      !cpu.is64Bit && cpu.operandSize === 2 ? base.and(0xff_ffff) : base,
    );
  };
}

/** LAR and LSL have a destination before the selector. VERR and VERW set only ZF. */
function inspect(inspection: number): Semantics {
  return (cpu, ...operands) => {
    const answer = cpu.callSystem(inspectHelper, i32(inspection), cpu.read(operands[operands.length - 1]));
    const isVisible = answer.ne(NOT_VISIBLE);
    if (operands.length > 1) cpu.if(isVisible, () => cpu.write(operands[0], answer));
    cpu.flags.update({ zf: isVisible });
  };
}

function adjustPrivilege(cpu: Operations, destination: Operand, source: Operand): void {
  const [selector, level] = [cpu.readForUpdate(destination), cpu.read(source).and(3)];
  const raises = selector.and(3).ltU(level);
  cpu.write(destination, select(raises, selector.and(~3).or(level), selector));
  cpu.flags.update({ zf: raises });
}

function swapGsBase(cpu: Operations): void {
  const base = cpu.let(load(U64, segmentField(GS, SEGMENT.base)));
  cpu.store(U64, segmentField(GS, SEGMENT.base), load(U64, STATE.kernelGsBase));
  cpu.store(U64, STATE.kernelGsBase, base);
}

const flow = "system";
const only = "legacy";
const size64 = "default";
const privileged = true;
const protectedOnly = true;

export const segmentRows: readonly Row[] = [
  row("mov", "8C", "Rv/Mw Sw", moveFromSegment),
  row("mov", "8E", "Sw Ew", moveToSegment, { flow }),
  row("push", "06", "ES", pushSegment, { only }),
  row("push", "0E", "CS", pushSegment, { only }),
  row("push", "16", "SS", pushSegment, { only }),
  row("push", "1E", "DS", pushSegment, { only }),
  row("push", "0F A0", "FS", pushSegment, { size64 }),
  row("push", "0F A8", "GS", pushSegment, { size64 }),
  row("pop", "07", "ES", popSegment, { flow, only }),
  row("pop", "17", "SS", popSegment, { flow, only }),
  row("pop", "1F", "DS", popSegment, { flow, only }),
  row("pop", "0F A1", "FS", popSegment, { flow, size64 }),
  row("pop", "0F A9", "GS", popSegment, { flow, size64 }),
  row("les", "C4", "Gv Mv", loadFarPointer(ES), { flow, only }),
  row("lds", "C5", "Gv Mv", loadFarPointer(DS), { flow, only }),
  row("lss", "0F B2", "Gv Mv", loadFarPointer(SS), { flow }),
  row("lfs", "0F B4", "Gv Mv", loadFarPointer(FS), { flow }),
  row("lgs", "0F B5", "Gv Mv", loadFarPointer(GS), { flow }),
  row("swapgs", "0F 01 F8", "", swapGsBase, { privileged, only: "64-bit" }),
  row("sldt", "0F 00 /0", "Rv/Mw", (cpu, to) => cpu.write(to, selectorOf(LDTR)), { protectedOnly }),
  row("str", "0F 00 /1", "Rv/Mw", (cpu, to) => cpu.write(to, selectorOf(TR)), { protectedOnly }),
  row("lldt", "0F 00 /2", "Ew", (cpu, from) => cpu.callSystem(loadLocalTableHelper, cpu.read(from)), {
    protectedOnly,
    privileged,
  }),
  row("ltr", "0F 00 /3", "Ew", (cpu, from) => cpu.callSystem(loadTaskRegisterHelper, cpu.read(from)), {
    protectedOnly,
    privileged,
  }),
  row("verr", "0F 00 /4", "Ew", inspect(INSPECTION.READABLE), { protectedOnly }),
  row("verw", "0F 00 /5", "Ew", inspect(INSPECTION.WRITABLE), { protectedOnly }),
  row("lar", "0F 02", "Gv Ew", inspect(INSPECTION.RIGHTS), { protectedOnly }),
  row("lsl", "0F 03", "Gv Ew", inspect(INSPECTION.LIMIT), { protectedOnly }),
  row("arpl", "63", "Ew Gw", adjustPrivilege, { protectedOnly, only }),
  row("sgdt", "0F 01 /0", "M", storeTableRegister(GDTR)),
  row("sidt", "0F 01 /1", "M", storeTableRegister(IDTR)),
  row("lgdt", "0F 01 /2", "M", loadTableRegister(GDTR), { privileged }),
  row("lidt", "0F 01 /3", "M", loadTableRegister(IDTR), { privileged }),
];
