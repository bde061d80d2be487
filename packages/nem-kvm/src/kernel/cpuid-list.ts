import { KVM, STRUCT } from "./abi.js";
import { Struct } from "./struct.js";

export const CPUID_REGISTERS = ["eax", "ebx", "ecx", "edx"] as const;
export type CpuidAnswer = Readonly<Record<(typeof CPUID_REGISTERS)[number], number>>;

export interface CpuidEntry extends CpuidAnswer {
  readonly leaf: number;
  /** Absent where the leaf gives one answer whatever ECX holds. */
  readonly subleaf?: number;
}

const { kvm_cpuid2: LIST, kvm_cpuid_entry2: ENTRY } = STRUCT;

export function emptyCpuidList(length: number): Struct {
  return new Struct(LIST.sizeof + length * ENTRY.sizeof).set(LIST.nent, 4, length);
}

export function encodeCpuidList(entries: readonly CpuidEntry[]): Struct {
  const list = emptyCpuidList(entries.length);
  for (const [index, entry] of entries.entries()) {
    const struct = list.at(LIST.sizeof + index * ENTRY.sizeof).set(ENTRY.function, 4, entry.leaf);
    if (entry.subleaf !== undefined) {
      struct.set(ENTRY.index, 4, entry.subleaf).set(ENTRY.flags, 4, KVM.CPUID_FLAG_SIGNIFCANT_INDEX);
    }
    for (const register of CPUID_REGISTERS) struct.set(ENTRY[register], 4, entry[register]);
  }
  return list;
}

export function decodeCpuidList(list: Struct): CpuidEntry[] {
  return Array.from({ length: list.get(LIST.nent, 4) }, (_, index) => {
    const struct = list.at(LIST.sizeof + index * ENTRY.sizeof);
    const [eax, ebx, ecx, edx] = CPUID_REGISTERS.map((register) => struct.get(ENTRY[register], 4));
    const hasSubleaves = struct.get(ENTRY.flags, 4) & KVM.CPUID_FLAG_SIGNIFCANT_INDEX;
    const subleaf = hasSubleaves ? struct.get(ENTRY.index, 4) : undefined;
    return { leaf: struct.get(ENTRY.function, 4), subleaf, eax, ebx, ecx, edx };
  });
}
