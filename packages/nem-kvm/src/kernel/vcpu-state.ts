import { GENERAL_REGISTERS, SEGMENT_REGISTERS } from "@vm/pdm";
import type { DescriptorTableState, ProcessorState, SegmentRegister } from "@vm/pdm";
import { KVM, STRUCT } from "./abi.js";
import type { Descriptor } from "./descriptor.js";
import { HARDWARE_MSRS, readMsrs, writeMsrs } from "./msrs.js";
import { readSegment, writeSegment } from "./segments.js";
import { Struct } from "./struct.js";

/** What the kernel holds of a processor. Its `msrs` are only {@link HARDWARE_MSRS}. */
export type VcpuState = Omit<ProcessorState, "activity">;

const { kvm_regs: REGS, kvm_sregs2: SREGS, kvm_dtable: TABLE, kvm_debugregs: DEBUG, kvm_vcpu_events: EVENTS } = STRUCT;

const REGISTERS = [...GENERAL_REGISTERS, "rip", "rflags"] as const;
const CONTROL = ["cr0", "cr2", "cr3", "cr4", "efer"] as const;
const DEBUG_FIELDS = { dr0: "db[0]", dr1: "db[1]", dr2: "db[2]", dr3: "db[3]", dr6: "dr6", dr7: "dr7" } as const;
const DEBUG_REGISTERS = Object.keys(DEBUG_FIELDS) as (keyof typeof DEBUG_FIELDS)[];
const [CR0_WP, CR0_PG, CR4_PAE, EFER_LMA] = [1n << 16n, 1n << 31n, 1n << 5n, 1n << 10n];

/** An XSAVE area starts with FXSAVE's image, whose end is left to software. Then come the bits of the valid parts. */
const XSAVE = { registerBytes: 416, imageBytes: 512, x87AndSse: 3 } as const;

function byName<Name extends string, Item>(names: readonly Name[], get: (name: Name) => Item): Record<Name, Item> {
  return Object.fromEntries(names.map((name) => [name, get(name)])) as Record<Name, Item>;
}

function segmentOf(system: Struct, name: SegmentRegister): Struct {
  return system.at(SREGS[name === "ldtr" ? "ldt" : name]);
}

function readTable(struct: Struct): DescriptorTableState {
  return { base: struct.get64(TABLE.base), limit: struct.get(TABLE.limit, 2) };
}

function writeTable(struct: Struct, { base, limit }: DescriptorTableState): void {
  struct.set64(TABLE.base, base).set(TABLE.limit, 2, limit);
}

/** An exception that the kernel is about to deliver is left out. The instruction raises it again. */
export function readVcpuState(vcpu: Descriptor): VcpuState {
  const general = vcpu.read("KVM_GET_REGS", REGS);
  const system = vcpu.read("KVM_GET_SREGS2", SREGS);
  const debug = vcpu.read("KVM_GET_DEBUGREGS", DEBUG);
  const events = vcpu.read("KVM_GET_VCPU_EVENTS", EVENTS);
  const fxsave = new Uint8Array(XSAVE.imageBytes);
  fxsave.set(vcpu.read("KVM_GET_XSAVE", STRUCT.kvm_xsave).bytes.subarray(0, XSAVE.registerBytes));
  return {
    registers: byName(REGISTERS, (name) => general.get64(REGS[name])),
    segments: byName(SEGMENT_REGISTERS, (name) => readSegment(segmentOf(system, name))),
    gdtr: readTable(system.at(SREGS.gdt)),
    idtr: readTable(system.at(SREGS.idt)),
    control: byName(CONTROL, (name) => system.get64(SREGS[name])),
    pdptes: [0, 1, 2, 3].map((index) => system.get64(SREGS.pdptrs + 8 * index)),
    debug: byName(DEBUG_REGISTERS, (name) => debug.get64(DEBUG[DEBUG_FIELDS[name]])),
    fxsave,
    msrs: new Map(readMsrs(vcpu, HARDWARE_MSRS).map((value, index) => [HARDWARE_MSRS[index], value])),
    interruptShadow: events.get(EVENTS["interrupt.shadow"], 1) !== 0,
    nmiPending: events.get(EVENTS["nmi.pending"], 1) !== 0,
    nmiBlocked: events.get(EVENTS["nmi.masked"], 1) !== 0,
  };
}

/**
 * Replaces the state, and drops whatever the kernel was about to deliver. An interrupt shadow cannot be given: Intel's
 * entry checks want to know which instruction cast it.
 */
export function writeVcpuState(vcpu: Descriptor, state: Omit<VcpuState, "interruptShadow">, apicBase: bigint): void {
  writeSystemRegisters(vcpu, state, apicBase);

  const general = new Struct(REGS.sizeof);
  for (const name of REGISTERS) general.set64(REGS[name], state.registers[name]);
  vcpu.call("KVM_SET_REGS", general);

  const debug = new Struct(DEBUG.sizeof);
  for (const name of DEBUG_REGISTERS) debug.set64(DEBUG[DEBUG_FIELDS[name]], state.debug[name]);
  vcpu.call("KVM_SET_DEBUGREGS", debug);

  const xsave = new Struct(STRUCT.kvm_xsave.sizeof).set64(XSAVE.imageBytes, XSAVE.x87AndSse);
  xsave.bytes.set(state.fxsave.subarray(0, XSAVE.registerBytes));
  vcpu.call("KVM_SET_XSAVE", xsave);

  const values = HARDWARE_MSRS.map((number) => state.msrs.get(number) ?? 0n);
  writeMsrs(vcpu, HARDWARE_MSRS, values);

  const events = new Struct(EVENTS.sizeof)
    .set(EVENTS.flags, 4, KVM.VCPUEVENT_VALID_NMI_PENDING | KVM.VCPUEVENT_VALID_SHADOW)
    .set(EVENTS["nmi.pending"], 1, Number(state.nmiPending))
    .set(EVENTS["nmi.masked"], 1, Number(state.nmiBlocked));
  vcpu.call("KVM_SET_VCPU_EVENTS", events);
}

function writeSystemRegisters(vcpu: Descriptor, state: Omit<VcpuState, "interruptShadow">, apicBase: bigint): void {
  const { cr0, cr4, efer } = state.control;
  const system = new Struct(SREGS.sizeof).set64(SREGS.apic_base, apicBase);
  for (const name of SEGMENT_REGISTERS) writeSegment(segmentOf(system, name), state.segments[name]);
  writeTable(system.at(SREGS.gdt), state.gdtr);
  writeTable(system.at(SREGS.idt), state.idtr);
  for (const name of CONTROL) system.set64(SREGS[name], state.control[name]);
  if (cr0 & CR0_PG && cr4 & CR4_PAE && !(efer & EFER_LMA)) {
    system.set64(SREGS.flags, KVM.SREGS2_FLAGS_PDPTRS_VALID);
    for (const [index, entry] of state.pdptes.entries()) system.set64(SREGS.pdptrs + 8 * index, entry);
  }
  // The page tables may have changed meanwhile, and the kernel flushes the guest's TLB only if a control register has.
  vcpu.call("KVM_SET_SREGS2", system.set64(SREGS.cr0, cr0 ^ CR0_WP));
  vcpu.call("KVM_SET_SREGS2", system.set64(SREGS.cr0, cr0));
}
