import type { ProcessorState } from "@vm/pdm";

export const CR0_PE = 1n;
export const CR0_PG = 1n << 31n;
export const CR4_PAE = 1n << 5n;
export const EFER_LME = 1n << 8n;
export const EFER_LMA = 1n << 10n;
const RFLAGS_VM = 1n << 17n;
const SEGMENT_LONG = 1 << 13;

/** Whether selectors index descriptor tables, as they do not in real and virtual-8086 mode. */
export function usesDescriptors({ control, registers }: ProcessorState): boolean {
  return (control.cr0 & CR0_PE) !== 0n && (registers.rflags & RFLAGS_VM) === 0n;
}

/** The linear address of the next instruction. */
export function instructionAddress({ control, registers, segments }: ProcessorState): bigint {
  const is64Bit = (control.efer & EFER_LMA) !== 0n && (segments.cs.attributes & SEGMENT_LONG) !== 0;
  return is64Bit ? registers.rip : BigInt.asUintN(32, segments.cs.base + registers.rip);
}
