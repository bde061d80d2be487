import { GENERAL_REGISTERS, SEGMENT_REGISTERS, type ProcessorState, type SegmentState } from "@vm/pdm";
import { Progress } from "../debugger/reporter.js";
import { loadFxImage, resetFloatingPoint, saveFxImage } from "../instructions/x87/fx-image.js";
import { CR0, CS, GDTR, IDTR, LDTR, RDX, TR } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { SIGNATURE } from "../system/cpuid.js";
import { DR6, DR7 } from "../system/debug-registers.js";
import { CODE_ATTRIBUTES, DATA_ATTRIBUTES } from "../system/descriptors.js";
import { MSR, PLAIN_MSRS, readMsr, writeMsr } from "../system/msrs.js";
import type { Core } from "./core.js";
import { checkState } from "./state-check.js";

const CONTROL = ["cr0", "cr2", "cr3", "cr4", "efer"] as const;
const DEBUG = { dr0: 0, dr1: 1, dr2: 2, dr3: 3, dr6: 6, dr7: 7 } as const;
const DEBUG_NAMES = Object.keys(DEBUG) as (keyof typeof DEBUG)[];

function byName<Name extends string, Item>(
  names: readonly Name[],
  get: (name: Name, index: number) => Item,
): Record<Name, Item> {
  return Object.fromEntries(names.map((name, index) => [name, get(name, index)])) as Record<Name, Item>;
}

export function exportState(core: Core): ProcessorState {
  const { state, signals } = core;
  const msrs = [MSR.TSC, MSR.KERNEL_GS_BASE, ...PLAIN_MSRS.keys()];
  return {
    registers: {
      ...byName(GENERAL_REGISTERS, (_, index) => state.registers[index]),
      // Outside 64-bit code, a step past 4 GiB is cut back only when the next instruction is fetched.
      rip: BigInt.asUintN(state.is64Bit ? 64 : 32, state.rip),
      rflags: BigInt(state.rflags),
    },
    segments: byName(SEGMENT_REGISTERS, (_, index) => state.segment(index)),
    gdtr: { base: state.base(GDTR), limit: state.limit(GDTR) },
    idtr: { base: state.base(IDTR), limit: state.limit(IDTR) },
    control: byName(CONTROL, (name) => state.get64(STATE[name])),
    pdptes: [...state.pdptes],
    debug: byName(DEBUG_NAMES, (name) => state.debugRegisters[DEBUG[name]]),
    fxsave: saveFxImage(state),
    msrs: new Map(msrs.map((number) => [number, readMsr(core, number)])),
    activity: signals.activity,
    interruptShadow: state.interruptShadow,
    nmiPending: signals.nmiPending,
    nmiBlocked: signals.nmiBlocked,
  };
}

export function importState(core: Core, from: ProcessorState): void {
  const { state, signals } = core;
  checkState(from);
  for (const name of CONTROL) state.set64(STATE[name], from.control[name]);
  GENERAL_REGISTERS.forEach((name, index) => (state.registers[index] = from.registers[name]));
  state.rip = from.registers.rip;
  state.rflags = Number(from.registers.rflags);
  SEGMENT_REGISTERS.forEach((name, index) => state.setSegment(index, from.segments[name]));
  state.setSegment(GDTR, { selector: 0, attributes: 0, ...from.gdtr });
  state.setSegment(IDTR, { selector: 0, attributes: 0, ...from.idtr });
  state.pdptes.set(from.pdptes);
  for (const name of DEBUG_NAMES) state.debugRegisters[DEBUG[name]] = from.debug[name];
  loadFxImage(state, from.fxsave);
  for (const [number, value] of from.msrs) writeMsr(core, number, value);
  state.interruptShadow = from.interruptShadow;
  Object.assign(signals, { activity: from.activity, nmiPending: from.nmiPending, nmiBlocked: from.nmiBlocked });
  Object.assign(signals, { debugTraps: 0, singleStepPending: false, stackShadow: false });
  noticeNewState(core);
  if (signals.progress.address !== core.fetcher.address) signals.progress = new Progress();
}

/** Derives again all that follows from the state in linear memory. */
export function noticeNewState(core: Core): void {
  core.state.updateMode();
  core.state.set32(STATE.interruptLine, Number(core.signals.interruptLine));
  core.tlb.flushAll();
  core.debug.refresh();
}

/** Intel SDM vol. 3A, table 10-1. */
export function reset(core: Core, kind: "power-on" | "init"): void {
  const { state, signals } = core;
  signals.progress = new Progress();
  const caching = kind === "init" ? state.cr0 & (CR0.CD | CR0.NW) : CR0.CD | CR0.NW;
  if (kind === "power-on") {
    resetFloatingPoint(state);
    for (const [number, { initial }] of PLAIN_MSRS) writeMsr(core, number, initial);
    for (const number of [MSR.TSC, MSR.KERNEL_GS_BASE]) writeMsr(core, number, 0n);
  }
  const segment = (attributes: number): SegmentState => ({ selector: 0, base: 0n, limit: 0xffff, attributes });
  const special: Record<number, SegmentState> = {
    [CS]: { ...segment(CODE_ATTRIBUTES), selector: 0xf000, base: 0xffff_0000n },
    [LDTR]: segment(0x82),
    [TR]: segment(0x8b),
  };
  importState(core, {
    registers: {
      ...byName(GENERAL_REGISTERS, (_, index) => BigInt(index === RDX ? SIGNATURE : 0)),
      rip: 0xfff0n,
      rflags: 2n,
    },
    segments: byName(SEGMENT_REGISTERS, (_, index) => special[index] ?? segment(DATA_ATTRIBUTES)),
    gdtr: { base: 0n, limit: 0xffff },
    idtr: { base: 0n, limit: 0xffff },
    control: { ...byName(CONTROL, () => 0n), cr0: BigInt(caching | CR0.ET) },
    pdptes: [0n, 0n, 0n, 0n],
    debug: { ...byName(DEBUG_NAMES, () => 0n), dr6: BigInt(DR6.ALWAYS_ONE), dr7: BigInt(DR7.ALWAYS_ONE) },
    fxsave: saveFxImage(state),
    msrs: new Map(),
    activity: "running",
    interruptShadow: false,
    nmiPending: false,
    nmiBlocked: false,
  });
}
