import type { Core } from "../engine/core.js";
import { CS, DEFINED_FLAGS, EFER, isCanonical, R11, RCX, RDX, RFLAGS, RSP, SS, VECTOR } from "../state/architecture.js";
import { flatSegment, isNull } from "./descriptors.js";
import { Fault } from "./fault.js";
import { MSR, readMsr } from "./msrs.js";

// Intel SDM vol. 2B, SYSCALL, SYSRET, SYSENTER and SYSEXIT. None of them reads the GDT.

function enterFlat({ state }: Core, level: number, code: number, stack: number, size: 32 | 64, ip: bigint): void {
  state.setSegment(CS, flatSegment(code & 0xffff, "code", level, size));
  state.setSegment(SS, flatSegment(stack & 0xffff, "data", level, 32));
  state.rip = BigInt.asUintN(size, ip);
  state.updateMode();
}

export function syscall(core: Core): void {
  const { state } = core;
  if (!(state.efer & EFER.SCE)) throw new Fault(VECTOR.UD);
  const selector = Number((readMsr(core, MSR.STAR) >> 32n) & 0xffffn);
  const flags = state.rflags & ~RFLAGS.RF;
  state.registers[RCX] = state.rip;
  state.registers[R11] = BigInt(flags);
  state.rflags = flags & ~Number(readMsr(core, MSR.FMASK) & 0xffff_ffffn);
  // The trap flag that counts is the one after the masking.
  if (!(state.systemFlags & RFLAGS.TF)) core.signals.singleStepPending = false;
  enterFlat(core, 0, selector & ~3, selector + 8, 64, readMsr(core, MSR.LSTAR));
}

export function sysret(core: Core, operandSize: number): void {
  const { state } = core;
  if (!(state.efer & EFER.SCE)) throw new Fault(VECTOR.UD);
  const to64Bit = operandSize === 8;
  if (state.cpl !== 0 || (to64Bit && !isCanonical(state.registers[RCX]))) throw new Fault(VECTOR.GP);
  const selector = Number(readMsr(core, MSR.STAR) >> 48n) | 3;
  state.rflags = Number(state.registers[R11] & 0xffff_ffffn) & DEFINED_FLAGS & ~(RFLAGS.RF | RFLAGS.VM);
  core.signals.singleStepPending = (state.systemFlags & RFLAGS.TF) !== 0;
  enterFlat(core, 3, selector + (to64Bit ? 16 : 0), selector + 8, to64Bit ? 64 : 32, state.registers[RCX]);
  core.noticeReturn();
}

function sysenterSelector(core: Core): number {
  const selector = Number(readMsr(core, MSR.SYSENTER_CS) & 0xfffcn);
  if (!core.state.isProtected || isNull(selector)) throw new Fault(VECTOR.GP);
  return selector;
}

export function sysenter(core: Core): void {
  const { state } = core;
  const selector = sysenterSelector(core);
  const size = state.isLong ? 64 : 32;
  state.systemFlags &= ~(RFLAGS.VM | RFLAGS.IF | RFLAGS.RF);
  state.registers[RSP] = BigInt.asUintN(size, readMsr(core, MSR.SYSENTER_ESP));
  enterFlat(core, 0, selector, selector + 8, size, readMsr(core, MSR.SYSENTER_EIP));
}

export function sysexit(core: Core, operandSize: number): void {
  const { registers } = core.state;
  const size = operandSize === 8 ? 64 : 32;
  const selector = (sysenterSelector(core) + (size === 64 ? 32 : 16)) | 3;
  if (size === 64 && !(isCanonical(registers[RCX]) && isCanonical(registers[RDX]))) throw new Fault(VECTOR.GP);
  registers[RSP] = BigInt.asUintN(size, registers[RCX]);
  enterFlat(core, 3, selector, selector + 8, size, registers[RDX]);
}
