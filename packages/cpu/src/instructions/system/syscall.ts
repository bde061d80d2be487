import { row, type Row } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { CS, DEFINED_FLAGS, EFER, R11, RCX, RFLAGS, SS, VECTOR } from "../../state/architecture.js";
import { segmentBounds } from "../../state/cpu-state.js";
import { SEGMENT, segmentField, STATE } from "../../state/layout.js";
import { codeTlbOf, dataTlbOf, MODE } from "../../state/mode.js";
import { flatSegment } from "../../system/descriptors.js";
import { load, U32, U64 } from "../../wasm/memory.js";
import { i32, i64, type Int } from "../../wasm/value.js";
import { writeFlags } from "../integer/flag-control.js";

// Intel SDM vol. 2B, SYSCALL and SYSRET. They run too often to be helpers. Neither reads the GDT.

const systemFlags = load(U32, STATE.systemFlags);

/** The trap flag that counts for these two is the new one. */
const noticeArrival = helper("noticeArrival", [], "void", (core) => {
  core.signals.singleStepPending = (core.state.systemFlags & RFLAGS.TF) !== 0;
  core.noticeFlags();
});

function setFlatSegment(cpu: Operations, segment: number, selector: Int, level: number, size: 32 | 64): void {
  const flat = flatSegment(0, segment === CS ? "code" : "data", level, size);
  const wide = { base: flat.base, ...segmentBounds(flat, true) };
  for (const name of ["base", "first", "readEnd", "writeEnd"] as const)
    cpu.store(U64, segmentField(segment, SEGMENT[name]), i64(wide[name]));
  cpu.store(U32, segmentField(segment, SEGMENT.selector), selector.and(0xffff));
  cpu.store(U32, segmentField(segment, SEGMENT.limit), flat.limit);
  cpu.store(U32, segmentField(segment, SEGMENT.attributes), flat.attributes);
}

/** Sets the mode of 64-bit code. Where that is not the whole truth, `noticeArrival` derives it again. */
function arrive(cpu: Operations, level: number, ip: Int, flags: Int, isUnusual: Int): void {
  const mode = MODE.CODE_64 | (level === 3 ? MODE.USER : 0);
  const needsNotice = cpu.let(isUnusual.or(systemFlags.or(flags).and(RFLAGS.TF | RFLAGS.AC)));
  writeFlags(cpu, flags);
  cpu.store(U64, STATE.rip, ip);
  cpu.store(U32, STATE.cpl, level);
  cpu.store(U32, STATE.mode, mode);
  cpu.store(U32, STATE.dataTlb, dataTlbOf(mode));
  cpu.store(U32, STATE.codeTlb, codeTlbOf(mode));
  cpu.ifUnlikely(needsNotice.or(load(U32, STATE.interruptLine)), () => cpu.call(noticeArrival));
}

function requireEnabled(cpu: Operations): void {
  cpu.raiseIf(load(U32, STATE.efer).and(EFER.SCE).isZero(), VECTOR.UD);
}

function syscall(cpu: Operations): void {
  requireEnabled(cpu);
  const selector = load(U32, STATE.star + 4);
  const flags = cpu.let(cpu.flags.all().or(systemFlags).and(~RFLAGS.RF));
  cpu.writeRegister(RCX, 8, cpu.nextIp());
  cpu.writeRegister(R11, 8, flags);
  setFlatSegment(cpu, CS, selector.and(~3), 0, 64);
  setFlatSegment(cpu, SS, selector.add(8), 0, 32);
  arrive(cpu, 0, load(U64, STATE.lstar), cpu.let(flags.and(load(U32, STATE.fmask).not())), i32(0));
}

function sysret(cpu: Operations): void {
  const to64Bit = cpu.operandSize === 8;
  const ip = cpu.readRegister(RCX, to64Bit ? 8 : 4).toI64();
  requireEnabled(cpu);
  cpu.raiseIf(load(U32, STATE.cpl).or(ip.shl(16).shrS(16).ne(ip)), VECTOR.GP);
  const selector = load(U32, STATE.star + 4)
    .shrU(16)
    .or(3);
  setFlatSegment(cpu, CS, selector.add(to64Bit ? 16 : 0), 3, to64Bit ? 64 : 32);
  setFlatSegment(cpu, SS, selector.add(8), 3, 32);
  const flags = cpu.let(cpu.readRegister(R11, 4).and(DEFINED_FLAGS & ~(RFLAGS.RF | RFLAGS.VM)));
  arrive(cpu, 3, ip, flags, i32(Number(!to64Bit)));
}

export const syscallRows: readonly Row[] = [
  row("syscall", "0F 05", "", syscall, { flow: "system", only: "64-bit" }),
  row("sysret", "0F 07", "", sysret, { flow: "system", only: "64-bit" }),
];
