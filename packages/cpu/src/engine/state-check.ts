import type { ProcessorState } from "@vm/pdm";
import { isValidFxImage } from "../instructions/x87/fx-image.js";
import {
  ATTRIBUTE,
  CR0,
  CR4,
  DEFINED_FLAGS,
  EFER,
  isCanonical,
  PHYSICAL_ADDRESS_BITS,
  RFLAGS,
} from "../state/architecture.js";
import { DEFINED_BITS } from "../system/control-registers.js";
import { MSR, PLAIN_MSRS } from "../system/msrs.js";

function fits(value: number | bigint, bits: number): boolean {
  return value >= 0 && value < 2n ** BigInt(bits) && (typeof value === "bigint" || Number.isInteger(value));
}

function acceptsMsr(number: number, value: bigint): boolean {
  if (number === MSR.KERNEL_GS_BASE) return isCanonical(value);
  return number === MSR.TSC || PLAIN_MSRS.get(number)?.accepts(value) === true;
}

/** Throws a `RangeError` that names the first thing that no processor could have. */
export function checkState(state: ProcessorState): void {
  const demand = (holds: boolean, problem: string): void => {
    if (!holds) throw new RangeError(`The processor cannot be in this state: ${problem}.`);
  };
  const { registers, control, debug } = state;
  for (const [name, value] of Object.entries({ ...registers, ...control, ...debug }))
    demand(fits(value, 64), `${name} does not fit in 64 bits`);
  for (const [name, { base, limit }] of Object.entries({ ...state.segments, gdtr: state.gdtr, idtr: state.idtr })) {
    demand(fits(base, 64) && fits(limit, 32), `the base or the limit of ${name} is out of range`);
  }
  for (const [name, { selector, attributes }] of Object.entries(state.segments)) {
    demand(fits(selector, 16) && fits(attributes, 16), `the selector or the attributes of ${name} are out of range`);
  }
  for (const name of ["cr0", "cr4", "efer"] as const)
    demand((control[name] & ~DEFINED_BITS[name]) === 0n, `${name} has reserved bits set`);
  demand((registers.rflags & ~BigInt(DEFINED_FLAGS | RFLAGS.ALWAYS_ONE)) === 0n, "rflags has reserved bits set");
  demand(fits(control.cr3, PHYSICAL_ADDRESS_BITS), "cr3 has reserved bits set");
  demand(fits(debug.dr6, 32) && fits(debug.dr7, 32), "dr6 or dr7 has reserved bits set");

  const has = (value: bigint | number, bit: number): boolean => (Number(value) & bit) !== 0;
  const isLong = has(control.efer, EFER.LMA);
  demand(has(control.cr0, CR0.PE) || !has(control.cr0, CR0.PG), "paging is on in real mode");
  demand(
    isLong === (has(control.efer, EFER.LME) && has(control.cr0, CR0.PG)),
    "EFER.LMA contradicts EFER.LME and CR0.PG",
  );
  demand(!isLong || has(control.cr4, CR4.PAE), "long mode is on without PAE");
  demand(
    !has(registers.rflags, RFLAGS.VM) || (has(control.cr0, CR0.PE) && !isLong),
    "RFLAGS.VM is set outside protected mode",
  );
  demand(
    fits(registers.rip, isLong && has(state.segments.cs.attributes, ATTRIBUTE.LONG) ? 64 : 32),
    "rip is too wide for the mode",
  );

  demand(state.pdptes.length === 4, "there are not four PDPTEs");
  demand(state.fxsave.length === 512 && isValidFxImage(state.fxsave), "the FXSAVE image is not valid");
  for (const [number, value] of state.msrs) {
    demand(
      fits(value, 64) && acceptsMsr(number, value),
      `MSR 0x${number.toString(16)} cannot hold 0x${value.toString(16)}`,
    );
  }
  demand(["running", "halted", "shutdown"].includes(state.activity), `"${state.activity}" is no activity`);
}
