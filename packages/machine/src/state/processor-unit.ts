import { GENERAL_REGISTERS, SEGMENT_REGISTERS, type ProcessorState } from "@vm/pdm";
import { defineUnit, type Unit } from "@vm/ssm";

function each<const Name extends string, const Field>(
  names: readonly Name[],
  field: Field,
): { type: "struct"; fields: Record<Name, Field> } {
  return { type: "struct", fields: Object.fromEntries(names.map((name) => [name, field])) as Record<Name, Field> };
}

const segment = { type: "struct", fields: { selector: "u16", base: "u64", limit: "u32", attributes: "u16" } } as const;
const descriptorTable = { type: "struct", fields: { base: "u64", limit: "u16" } } as const;

const processorUnit = defineUnit({
  name: "cpu",
  version: 1,
  fields: {
    registers: each([...GENERAL_REGISTERS, "rip", "rflags"], "u64"),
    segments: each(SEGMENT_REGISTERS, segment),
    gdtr: descriptorTable,
    idtr: descriptorTable,
    control: each(["cr0", "cr2", "cr3", "cr4", "efer"], "u64"),
    pdptes: { type: "list", of: "u64", length: 4 },
    debug: each(["dr0", "dr1", "dr2", "dr3", "dr6", "dr7"], "u64"),
    fxsave: { type: "bytes", length: 512 },
    msrs: { type: "list", of: { type: "struct", fields: { number: "u32", value: "u64" } }, maxLength: 1024 },
    activity: { type: "enum", values: ["running", "halted", "shutdown"] },
    interruptShadow: "bool",
    nmiPending: "bool",
    nmiBlocked: "bool",
  },
});

/** The architectural state, which is the same for every engine. */
export function createProcessorUnit(
  instance: number,
  get: () => ProcessorState,
  set: (state: ProcessorState) => void,
): Unit {
  return processorUnit.bind({
    instance,
    get: () => ({ ...get(), msrs: Array.from(get().msrs, ([number, value]) => ({ number, value })) }),
    set: (state) => set({ ...state, msrs: new Map(state.msrs.map(({ number, value }) => [number, value])) }),
  });
}
