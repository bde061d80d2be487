import type { Core } from "../engine/core.js";
import { FS, GS, isCanonical, PHYSICAL_ADDRESS_BITS, VECTOR } from "../state/architecture.js";
import { SEGMENT, segmentField, STATE } from "../state/layout.js";
import { writeEfer } from "./control-registers.js";
import { Fault } from "./fault.js";
import { Caller } from "./hypervisor.js";

/** Intel SDM vol. 4, table 2-2. */
export const MSR = {
  TSC: 0x10,
  PLATFORM_ID: 0x17,
  APIC_BASE: 0x1b,
  FEATURE_CONTROL: 0x3a,
  MICROCODE_REVISION: 0x8b,
  PLATFORM_INFO: 0xce,
  MTRR_CAPABILITIES: 0xfe,
  ARCH_CAPABILITIES: 0x10a,
  MISC_FEATURES: 0x140,
  SYSENTER_CS: 0x174,
  SYSENTER_ESP: 0x175,
  SYSENTER_EIP: 0x176,
  MCG_CAPABILITIES: 0x179,
  MCG_STATUS: 0x17a,
  MISC_ENABLE: 0x1a0,
  DEBUG_CONTROL: 0x1d9,
  MTRR_VARIABLE: 0x200,
  PAT: 0x277,
  MTRR_DEFAULT: 0x2ff,
  MACHINE_CHECK_BANK: 0x400,
  EFER: 0xc000_0080,
  STAR: 0xc000_0081,
  LSTAR: 0xc000_0082,
  CSTAR: 0xc000_0083,
  FMASK: 0xc000_0084,
  FS_BASE: 0xc000_0100,
  GS_BASE: 0xc000_0101,
  KERNEL_GS_BASE: 0xc000_0102,
  TSC_AUX: 0xc000_0103,
} as const;

const FIXED_MTRRS = [0x250, 0x258, 0x259, 0x268, 0x269, 0x26a, 0x26b, 0x26c, 0x26d, 0x26e, 0x26f];
const VARIABLE_MTRR_COUNT = 8;
const PHYSICAL_PAGES = (1n << BigInt(PHYSICAL_ADDRESS_BITS)) - 0x1000n;

/** A register that only keeps its value. */
interface PlainRegister {
  readonly initial: bigint;
  readonly accepts: (value: bigint) => boolean;
}

function plain(accepts: PlainRegister["accepts"], initial: bigint = 0n): PlainRegister {
  return { initial, accepts };
}

const anything = (): boolean => true;
const within =
  (mask: bigint) =>
  (value: bigint): boolean =>
    (value & ~mask) === 0n;

function memoryTypes(allowed: readonly number[], count: number): (value: bigint) => boolean {
  return (value) =>
    Array.from({ length: count }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn)).every((type) =>
      allowed.includes(type),
    );
}

const MTRR_TYPES = [0, 1, 4, 5, 6];
const isMtrrType = memoryTypes(MTRR_TYPES, 1);

/** Memory types and machine-check banks change nothing here: there are no caches, and no hardware errors. */
export const PLAIN_MSRS: ReadonlyMap<number, PlainRegister> = new Map([
  [MSR.SYSENTER_CS, plain(anything)],
  [MSR.SYSENTER_ESP, plain(isCanonical)],
  [MSR.SYSENTER_EIP, plain(isCanonical)],
  [MSR.STAR, plain(anything)],
  [MSR.LSTAR, plain(isCanonical)],
  [MSR.CSTAR, plain(isCanonical)],
  [MSR.FMASK, plain(within(0xffff_ffffn))],
  [MSR.TSC_AUX, plain(within(0xffff_ffffn))],
  // Fast strings are on, and branch trace and event sampling are absent.
  [MSR.MISC_ENABLE, plain(anything, 0x1801n)],
  [MSR.MISC_FEATURES, plain(within(0n))],
  // Last-branch records and stepping by branch are absent.
  [MSR.DEBUG_CONTROL, plain(within(3n))],
  [MSR.MCG_STATUS, plain(within(7n))],
  [MSR.PAT, plain(memoryTypes([...MTRR_TYPES, 7], 8), 0x0007_0406_0007_0406n)],
  [MSR.MTRR_DEFAULT, plain((value) => within(0xcffn)(value) && isMtrrType(value))],
  ...FIXED_MTRRS.map((number) => [number, plain(memoryTypes(MTRR_TYPES, 8))] as const),
  ...Array.from({ length: VARIABLE_MTRR_COUNT }, (_, pair) => [
    [
      MSR.MTRR_VARIABLE + 2 * pair,
      plain((value) => within(PHYSICAL_PAGES | 0xffn)(value) && isMtrrType(value)),
    ] as const,
    [MSR.MTRR_VARIABLE + 2 * pair + 1, plain(within(PHYSICAL_PAGES | 0x800n))] as const,
  ]).flat(),
  ...[0, 1, 2, 3].map((index) => [MSR.MACHINE_CHECK_BANK + index, plain(index === 0 ? anything : within(0n))] as const),
]);

const CONSTANT_MSRS: ReadonlyMap<number, bigint> = new Map([
  [MSR.PLATFORM_ID, 0n],
  [MSR.PLATFORM_INFO, 0n],
  // Locked, with VMX off.
  [MSR.FEATURE_CONTROL, 1n],
  [MSR.MICROCODE_REVISION, 1n << 32n],
  // Fixed ranges and write combining.
  [MSR.MTRR_CAPABILITIES, BigInt(0x500 | VARIABLE_MTRR_COUNT)],
  [MSR.MCG_CAPABILITIES, 1n],
  // Nothing runs speculatively, so each "not affected" bit is true: RDCL, L1DFL, SSB, MDS, PSCHANGE_MC, TAA, SBDR_SSDP,
  // FBSDP, PSDP, BHI, PBRSB, GDS, RFDS and ITS.
  [MSR.ARCH_CAPABILITIES, 0x4000_0000_0d10_e179n],
]);

/** Those that generated code reads, and so are in linear memory. */
const BASE_FIELDS: ReadonlyMap<number, number> = new Map([
  [MSR.FS_BASE, segmentField(FS, SEGMENT.base)],
  [MSR.GS_BASE, segmentField(GS, SEGMENT.base)],
  [MSR.KERNEL_GS_BASE, STATE.kernelGsBase],
]);

/** SYSCALL and SYSRET read copies of these in linear memory. */
const MIRRORS: ReadonlyMap<number, number> = new Map([
  [MSR.STAR, STATE.star],
  [MSR.LSTAR, STATE.lstar],
  [MSR.FMASK, STATE.fmask],
]);

function setPlain({ state, signals }: Core, number: number, value: bigint): void {
  signals.msrs.set(number, value);
  const mirror = MIRRORS.get(number);
  if (mirror !== undefined) state.set64(mirror, value);
}

function setTimeStamp({ signals, host, hypervisor }: Core, value: bigint): void {
  signals.tscOffset = value - BigInt(host.clock.now());
  hypervisor?.setTimeStampOffset(signals.apicId, signals.tscOffset);
}

/** A register that the processor does not have may be the hypervisor's. */
function writeToHypervisor(core: Core, number: number, value: bigint): boolean {
  const isOwn = [BASE_FIELDS, PLAIN_MSRS, CONSTANT_MSRS].some((table) => table.has(number)) || number === MSR.APIC_BASE;
  return !isOwn && core.hypervisor?.writeMsr(new Caller(core), number, value) === true;
}

export function readMsr(core: Core, number: number): bigint {
  const { state, signals, host } = core;
  if (number === MSR.TSC) return BigInt.asUintN(64, BigInt(host.clock.now()) + signals.tscOffset);
  if (number === MSR.APIC_BASE) return signals.interrupts.baseRegister;
  if (number === MSR.EFER) return state.get64(STATE.efer);
  const field = BASE_FIELDS.get(number);
  if (field !== undefined) return state.get64(field);
  const value =
    signals.msrs.get(number) ?? CONSTANT_MSRS.get(number) ?? core.hypervisor?.readMsr(new Caller(core), number);
  if (value === undefined) throw new Fault(VECTOR.GP);
  return value;
}

export function writeMsr(core: Core, number: number, value: bigint): void {
  const { state, signals } = core;
  const field = BASE_FIELDS.get(number);
  if (field !== undefined && isCanonical(value)) state.set64(field, value);
  else if (PLAIN_MSRS.get(number)?.accepts(value)) setPlain(core, number, value);
  else if (number === MSR.TSC) setTimeStamp(core, value);
  else if (number === MSR.EFER) writeEfer(core, value);
  else if (number === MSR.APIC_BASE && within(PHYSICAL_PAGES | 0x900n)(value)) signals.interrupts.baseRegister = value;
  // Software clears the revision before it reads it.
  else if (number !== MSR.MICROCODE_REVISION && !writeToHypervisor(core, number, value)) throw new Fault(VECTOR.GP);
}
