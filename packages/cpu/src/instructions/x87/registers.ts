import type { CpuState } from "../../state/cpu-state.js";
import { STATE } from "../../state/layout.js";
import { CONDITION_CODES, CONTROL, EXCEPTIONS, STATUS } from "./words.js";

/** A register takes 16 bytes of the state: its significand, then its sign and exponent. */
export const REGISTER_SHIFT = 4;
export const SIGN_AND_EXPONENT = 8;
export const EXTENDED_BYTES = 10;

/** The physical register that is ST(index). */
export function physicalRegister(state: CpuState, index: number): number {
  return (state.get32(STATE.x87Top) + index) & 7;
}

/** Where ST(index) lies in linear memory. */
export function registerAddress(state: CpuState, index: number): number {
  return STATE.x87Registers + (physicalRegister(state, index) << REGISTER_SHIFT);
}

export function statusWord(state: CpuState): number {
  return state.get32(STATE.x87Status) | (state.get32(STATE.x87Top) << STATUS.TOP_SHIFT);
}

/** A status word as the state keeps it: without TOP, and pending if the control word unmasks one of its flags. */
export function withSummary(state: CpuState, status: number): number {
  const pending = status & ~state.get32(STATE.x87Control) & EXCEPTIONS ? STATUS.PENDING : 0;
  return (status & (EXCEPTIONS | STATUS.STACK_FAULT | CONDITION_CODES)) | pending;
}

export function loadControlAndStatus(state: CpuState, control: number, status: number): void {
  state.set32(STATE.x87Control, (control & CONTROL.WRITABLE) | CONTROL.ALWAYS_ONE);
  state.set32(STATE.x87Top, (status >> STATUS.TOP_SHIFT) & 7);
  state.set32(STATE.x87Status, withSummary(state, status));
}

/** What FNINIT does. The registers keep their contents. */
export function initialize(state: CpuState): void {
  loadControlAndStatus(state, CONTROL.INITIAL, 0);
  state.set32(STATE.x87Tags, 0);
  state.set32(STATE.x87Opcode, 0);
  state.set64(STATE.x87Ip, 0n);
  state.set64(STATE.x87DataPointer, 0n);
  state.set32(STATE.x87CodeSelector, 0);
  state.set32(STATE.x87DataSelector, 0);
}
