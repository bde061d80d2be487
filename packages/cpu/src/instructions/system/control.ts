import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { CR0, CR4, FS, RAX, RCX, RDX, VECTOR } from "../../state/architecture.js";
import { SEGMENT, segmentField, STATE } from "../../state/layout.js";
import { CONTROL_REGISTERS, readControlRegister, writeControlRegister } from "../../system/control-registers.js";
import { identify } from "../../system/cpuid.js";
import { MSR, readMsr, writeMsr } from "../../system/msrs.js";
import { load, U32, U64 } from "../../wasm/memory.js";
import { i32, type Int } from "../../wasm/value.js";

const readControl = helper("readControlRegister", ["i32"], "i64", readControlRegister);
const writeControl = helper("writeControlRegister", ["i32", "i64"], "void", (core, number, value) =>
  writeControlRegister(core, number, BigInt.asUintN(64, value)),
);
const readDebug = helper("readDebugRegister", ["i32"], "i64", (core, number) => core.debug.read(number));
const writeDebug = helper("writeDebugRegister", ["i32", "i64"], "void", (core, number, value) =>
  core.debug.write(number, BigInt.asUintN(64, value)),
);
const readMsrHelper = helper("readMsr", ["i32"], "i64", (core, number) => readMsr(core, number >>> 0));
const writeMsrHelper = helper("writeMsr", ["i32", "i64"], "void", (core, number, value) =>
  writeMsr(core, number >>> 0, BigInt.asUintN(64, value)),
);
const identifyHelper = helper("cpuid", [], "void", identify);
const haltHelper = helper("halt", [], "void", (core) => core.halt());
const invalidatePage = helper("invalidatePage", ["i32", "i32"], "void", (core, low, high) =>
  core.tlb.flushPage(low, high),
);

const cr0 = load(U64, STATE.cr0);

/** Moves to and from control and debug registers have the width of the mode, whatever the prefixes say. */
function nativeSize(cpu: Operations): number {
  return cpu.is64Bit ? 8 : 4;
}

function exists(cpu: Operations, isControl: boolean, { number }: Operand): boolean {
  const isDefined = isControl ? CONTROL_REGISTERS.includes(number) : number < 8;
  if (isDefined) cpu.raiseIf(load(U32, STATE.cpl), VECTOR.GP);
  else cpu.raise(VECTOR.UD);
  return isDefined;
}

function moveFrom(reader: typeof readControl): Semantics {
  return (cpu, destination, source) => {
    if (!exists(cpu, reader === readControl, source)) return;
    cpu.write(destination, cpu.callSystem(reader, i32(source.number)).toSize(nativeSize(cpu)));
  };
}

function moveTo(writer: typeof writeControl): Semantics {
  return (cpu, destination, source) => {
    if (!exists(cpu, writer === writeControl, destination)) return;
    cpu.callSystem(writer, i32(destination.number), cpu.read(source).toSize(nativeSize(cpu)).toI64());
  };
}

/** LMSW sets the low four bits of CR0, but cannot clear PE. */
function loadStatusWord(cpu: Operations, source: Operand): void {
  cpu.callSystem(writeControl, i32(0), cr0.and(~0xe).or(cpu.read(source).and(0xf).toI64()));
}

function writeEdxEax(cpu: Operations, value: Int): void {
  cpu.writeRegister(RAX, 4, value);
  cpu.writeRegister(RDX, 4, value.shrU(32));
}

function writeModelSpecific(cpu: Operations): void {
  const value = cpu.readRegister(RDX, 4).toI64().shl(32).or(cpu.readRegister(RAX, 4).toI64());
  cpu.callSystem(writeMsrHelper, cpu.readRegister(RCX, 4), value);
}

function readTimeStamp(cpu: Operations): void {
  cpu.raiseIf(load(U32, STATE.cr4).and(CR4.TSD).mul(load(U32, STATE.cpl)), VECTOR.GP);
  writeEdxEax(cpu, cpu.callSystem(readMsrHelper, i32(MSR.TSC)));
}

function readTimeStampAndProcessor(cpu: Operations): void {
  readTimeStamp(cpu);
  cpu.writeRegister(RCX, 4, cpu.callSystem(readMsrHelper, i32(MSR.TSC_AUX)));
}

/** INVLPG ignores the segment's limit. */
function invalidate(cpu: Operations): void {
  const { segment, offset } = cpu.address();
  const base = load(U64, segmentField(segment, SEGMENT.base));
  const linear = cpu.let(
    (cpu.is64Bit && segment < FS ? offset : offset.toI64().add(base)).toSize(nativeSize(cpu)).toI64(),
  );
  cpu.call(invalidatePage, linear.toI32(), linear.shrU(32).toI32());
}

const flow = "system";
const privileged = true;
const special = { ignoresMod: true, size64: "forced" } as const;

export const controlRows: readonly Row[] = [
  row("mov", "0F 20", "Ry Cy", moveFrom(readControl), special),
  row("mov", "0F 21", "Ry Dy", moveFrom(readDebug), special),
  row("mov", "0F 22", "Cy Ry", moveTo(writeControl), { ...special, flow }),
  row("mov", "0F 23", "Dy Ry", moveTo(writeDebug), { ...special, flow }),
  row("smsw", "0F 01 /4", "Rv/Mw", (cpu, destination) => cpu.write(destination, cr0)),
  row("lmsw", "0F 01 /6", "Ew", loadStatusWord, { flow, privileged }),
  row("clts", "0F 06", "", (cpu) => cpu.store(U64, STATE.cr0, cr0.and(~CR0.TS)), { privileged }),
  row("invlpg", "0F 01 /7", "M", invalidate, { flow, privileged }),
  row("rdmsr", "0F 32", "", (cpu) => writeEdxEax(cpu, cpu.callSystem(readMsrHelper, cpu.readRegister(RCX, 4))), {
    privileged,
  }),
  row("wrmsr", "0F 30", "", writeModelSpecific, { flow, privileged }),
  row("rdtsc", "0F 31", "", readTimeStamp),
  row("rdtscp", "0F 01 F9", "", readTimeStampAndProcessor),
  // CPUID reports no performance counters, so every counter's number is out of range.
  row("rdpmc", "0F 33", "", (cpu) => cpu.raise(VECTOR.GP), { flow }),
  row("cpuid", "0F A2", "", (cpu) => cpu.callSystem(identifyHelper)),
  row("hlt", "F4", "", (cpu) => cpu.callSystem(haltHelper), { flow, privileged }),
];
