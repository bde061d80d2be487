import type { Core } from "../engine/core.js";
import { CS, isCanonical, RCX, RDX, RFLAGS, RSP, SS, VECTOR } from "../state/architecture.js";
import { flatSegment, isNull } from "./descriptors.js";
import { Fault } from "./fault.js";
import { MSR, readMsr } from "./msrs.js";

// Intel SDM vol. 2B, SYSENTER and SYSEXIT. Neither reads the GDT.

function enterFlat({ state }: Core, level: number, code: number, stack: number, size: 32 | 64, ip: bigint): void {
  state.setSegment(CS, flatSegment(code & 0xffff, "code", level, size));
  state.setSegment(SS, flatSegment(stack & 0xffff, "data", level, 32));
  state.rip = BigInt.asUintN(size, ip);
  state.updateMode();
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
