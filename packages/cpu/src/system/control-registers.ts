import type { Core } from "../engine/core.js";
import { ATTRIBUTE, CR0, CR4, CS, EFER, PHYSICAL_ADDRESS_BITS, TR, VECTOR } from "../state/architecture.js";
import { STATE } from "../state/layout.js";
import { SYSTEM_TYPE } from "./descriptors.js";
import { Fault } from "./fault.js";

// Intel SDM vol. 2B, MOV to and from control registers, and vol. 3A, §2.5 and §4.10.4.1.

export const CONTROL_REGISTERS: readonly number[] = [0, 2, 3, 4, 8];

function allOf(bits: Record<string, number>): bigint {
  return BigInt(Object.values(bits).reduce((mask, bit) => mask | bit) >>> 0);
}

export const DEFINED_BITS = { cr0: allOf(CR0), cr4: allOf(CR4), efer: allOf(EFER) };

const PDPTE_RESERVED = (-1n << BigInt(PHYSICAL_ADDRESS_BITS)) | 0x1e6n;

function refuseIf(isInvalid: boolean | number | bigint): void {
  if (isInvalid) throw new Fault(VECTOR.GP);
}

export function readControlRegister({ state, signals }: Core, number: number): bigint {
  if (number === 8) return BigInt(signals.interrupts.taskPriority >> 4);
  return state.get64(number === 0 ? STATE.cr0 : number === 2 ? STATE.cr2 : number === 3 ? STATE.cr3 : STATE.cr4);
}

export function writeControlRegister(core: Core, number: number, value: bigint): void {
  if (number === 0) writeCr0(core, value);
  else if (number === 2) core.state.set64(STATE.cr2, value);
  else if (number === 3) writeCr3(core, value);
  else if (number === 4) writeCr4(core, value);
  else {
    refuseIf(value > 15n);
    core.signals.interrupts.taskPriority = Number(value) << 4;
  }
}

function writeCr0(core: Core, value: bigint): void {
  const { state } = core;
  refuseIf(value >> 32n);
  const cr0 = Number(value & DEFINED_BITS.cr0) | CR0.ET;
  const changed = cr0 ^ state.cr0;
  refuseIf((cr0 & CR0.PG && !(cr0 & CR0.PE)) || (cr0 & CR0.NW && !(cr0 & CR0.CD)));
  let { efer } = state;
  if (changed & CR0.PG && !(cr0 & CR0.PG)) {
    refuseIf(state.is64Bit);
    efer &= ~EFER.LMA;
  } else if (changed & CR0.PG && efer & EFER.LME) {
    const has16BitTask = (state.attributes(TR) & ATTRIBUTE.TYPE) === SYSTEM_TYPE.BUSY_TSS_16;
    refuseIf(!(state.cr4 & CR4.PAE) || state.attributes(CS) & ATTRIBUTE.LONG || has16BitTask);
    efer |= EFER.LMA;
  }
  if (changed & (CR0.PG | CR0.CD | CR0.NW)) loadPdptes(core, cr0, state.get32(STATE.cr3), state.cr4, efer);
  state.set32(STATE.cr0, cr0);
  state.set32(STATE.efer, efer);
  if (changed & (CR0.PG | CR0.WP)) core.tlb.flushAll();
  if (changed & CR0.PE) switchProtection(core);
  state.updateMode();
}

/** Segments keep their hidden parts, but only protected mode checks their types. It starts at level 0. */
function switchProtection({ state }: Core): void {
  for (let segment = 0; segment < 6; segment++) {
    const kept = state.segment(segment);
    state.setSegment(segment, { ...kept, attributes: kept.attributes & ~(3 << ATTRIBUTE.DPL_SHIFT) });
  }
}

function writeCr3(core: Core, value: bigint): void {
  const { state } = core;
  refuseIf(value >> BigInt(PHYSICAL_ADDRESS_BITS));
  loadPdptes(core, state.cr0, Number(value), state.cr4, state.efer);
  state.set64(STATE.cr3, value);
  core.tlb.flushNonGlobal();
}

function writeCr4(core: Core, value: bigint): void {
  const { state } = core;
  const cr4 = Number(value);
  refuseIf(value & ~DEFINED_BITS.cr4 || (state.isLong && !(cr4 & CR4.PAE)));
  if ((cr4 ^ state.cr4) & (CR4.PAE | CR4.PGE | CR4.PSE)) {
    loadPdptes(core, state.cr0, state.get32(STATE.cr3), cr4, state.efer);
    core.tlb.flushAll();
  }
  state.set32(STATE.cr4, cr4);
}

export function writeEfer(core: Core, value: bigint): void {
  const { state } = core;
  const efer = (Number(value) & ~EFER.LMA) | (state.efer & EFER.LMA);
  const changed = efer ^ state.efer;
  refuseIf(value & ~DEFINED_BITS.efer || (changed & EFER.LME && state.cr0 & CR0.PG));
  state.set32(STATE.efer, efer);
  if (changed & EFER.NXE) core.tlb.flushAll();
}

/** §4.4.1: PAE paging keeps its top level in registers. Does nothing if these values select another mode. */
function loadPdptes(core: Core, cr0: number, cr3: number, cr4: number, efer: number): void {
  if (!(cr0 & CR0.PG && cr4 & CR4.PAE) || efer & EFER.LMA) return;
  const entries = new BigUint64Array(4);
  core.host.memory.read((cr3 & ~0x1f) >>> 0, new Uint8Array(entries.buffer));
  // Some emulators set the accessed bit here, and guests that grew up on them leave it set.
  refuseIf(entries.some((entry) => (entry & 1n) !== 0n && (entry & PDPTE_RESERVED & ~0x20n) !== 0n));
  core.state.pdptes.set(entries);
}
