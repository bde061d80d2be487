import { KvmError } from "../errors.js";
import { KVM, STRUCT } from "./abi.js";
import type { Descriptor } from "./descriptor.js";
import { Struct } from "./struct.js";

/** Intel SDM vol. 4, table 2-2. */
export const MSR = {
  TSC: 0x10,
  ARCH_CAPABILITIES: 0x10a,
  SYSENTER_CS: 0x174,
  SYSENTER_ESP: 0x175,
  SYSENTER_EIP: 0x176,
  PAT: 0x277,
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

/** Those of a processor's `msrs` that the hardware acts on, so that KVM has to hold them. */
export const HARDWARE_MSRS: readonly number[] = [
  ...[MSR.SYSENTER_CS, MSR.SYSENTER_ESP, MSR.SYSENTER_EIP, MSR.PAT],
  ...[MSR.STAR, MSR.LSTAR, MSR.CSTAR, MSR.FMASK, MSR.KERNEL_GS_BASE, MSR.TSC_AUX],
];

/** What a guest reaches without an exit. */
const WRITABLE = [...HARDWARE_MSRS, MSR.EFER, MSR.FS_BASE, MSR.GS_BASE];
const READABLE = [...WRITABLE, MSR.TSC, MSR.ARCH_CAPABILITIES];
const FILTERED_RANGES = [0, 0xc000_0000];
const MSRS_PER_RANGE = 0x400;

const { kvm_msrs: LIST, kvm_msr_entry: ENTRY, kvm_msr_filter: FILTER, kvm_msr_filter_range: RANGE } = STRUCT;

/** Makes each access to any other register end the run. */
export function filterMsrs(machine: Descriptor): void {
  const ranges = FILTERED_RANGES.flatMap((base) => [
    { base, access: KVM.MSR_FILTER_READ, allowed: READABLE },
    { base, access: KVM.MSR_FILTER_WRITE, allowed: WRITABLE },
  ]);
  const filter = new Struct(FILTER.sizeof + (ranges.length * MSRS_PER_RANGE) / 8);
  filter.set(FILTER.flags, 4, KVM.MSR_FILTER_DEFAULT_DENY);
  for (const [index, { base, access, allowed }] of ranges.entries()) {
    const bitmap = filter.at(FILTER.sizeof + (index * MSRS_PER_RANGE) / 8).bytes;
    for (const bit of allowed.map((number) => number - base)) {
      if (bit >= 0 && bit < MSRS_PER_RANGE) bitmap[bit >> 3] |= 1 << (bit & 7);
    }
    const range = filter.at(FILTER.ranges + index * RANGE.sizeof);
    range.set(RANGE.flags, 4, access).set(RANGE.nmsrs, 4, MSRS_PER_RANGE).set(RANGE.base, 4, base);
    range.set64(RANGE.bitmap, machine.system.addressOf(bitmap));
  }
  machine.call("KVM_X86_SET_MSR_FILTER", filter);
}

export function readMsrs(vcpu: Descriptor, numbers: readonly number[]): bigint[] {
  const list = transfer(vcpu, "KVM_GET_MSRS", numbers, []);
  return numbers.map((_, index) => list.get64(LIST.sizeof + index * ENTRY.sizeof + ENTRY.data));
}

export function writeMsrs(vcpu: Descriptor, numbers: readonly number[], values: readonly bigint[]): void {
  transfer(vcpu, "KVM_SET_MSRS", numbers, values);
}

function transfer(
  vcpu: Descriptor,
  request: "KVM_GET_MSRS" | "KVM_SET_MSRS",
  numbers: readonly number[],
  values: readonly bigint[],
): Struct {
  const list = new Struct(LIST.sizeof + numbers.length * ENTRY.sizeof).set(LIST.nmsrs, 4, numbers.length);
  for (const [index, number] of numbers.entries()) {
    const entry = LIST.sizeof + index * ENTRY.sizeof;
    list.set(entry + ENTRY.index, 4, number).set64(entry + ENTRY.data, values[index] ?? 0n);
  }
  // The kernel stops at the first register that it refuses, and says how far it came.
  const done = vcpu.call(request, list);
  if (done === numbers.length) return list;
  throw new KvmError("KVM_CALL_FAILED", `The kernel refuses ${request} for MSR 0x${numbers[done].toString(16)}.`);
}
