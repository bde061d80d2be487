import type { CpuState } from "../../state/cpu-state.js";
import { STATE } from "../../state/layout.js";
import { initialize, loadControlAndStatus, registerAddress, statusWord } from "./registers.js";

export const FX_IMAGE_BYTES = 512;

/** Intel SDM vol. 1, §10.5.1. */
const FIELD = {
  control: 0,
  status: 2,
  tags: 4,
  opcode: 6,
  ip: 8,
  dataPointer: 16,
  mxcsr: 24,
  mxcsrMask: 28,
  x87Registers: 32,
  xmm: 160,
} as const;

const MXCSR_MASK = 0xffff;
const MXCSR_AT_POWER_ON = 0x1f80;

export interface FxLayout {
  /** The two pointers have 64 bits, in place of 32 and a selector. */
  readonly widePointers: boolean;
  readonly xmmCount: number;
}

const FXSAVE64: FxLayout = { widePointers: true, xmmCount: 16 };

const POINTERS = [
  { field: FIELD.ip, offset: STATE.x87Ip, selector: STATE.x87CodeSelector },
  { field: FIELD.dataPointer, offset: STATE.x87DataPointer, selector: STATE.x87DataSelector },
];

/** How much of the image FXSAVE writes. It leaves the rest alone. */
export function usedBytes({ xmmCount }: FxLayout): number {
  return FIELD.xmm + 16 * xmmCount;
}

export function writeFxImage(state: CpuState, image: DataView, start: number, layout: FxLayout): void {
  const put = (field: number, value: number): void => image.setInt32(start + field, value, true);
  put(FIELD.control, state.get32(STATE.x87Control) | (statusWord(state) << 16));
  put(FIELD.tags, state.get32(STATE.x87Tags) | (state.get32(STATE.x87Opcode) << 16));
  for (const { field, offset, selector } of POINTERS) {
    put(field, state.get32(offset));
    put(field + 4, state.get32(layout.widePointers ? offset + 4 : selector));
  }
  put(FIELD.mxcsr, state.get32(STATE.mxcsr));
  put(FIELD.mxcsrMask, MXCSR_MASK);
  for (let index = 0; index < 8; index++) {
    const register = registerAddress(state, index);
    const field = FIELD.x87Registers + 16 * index;
    put(field, state.get32(register));
    put(field + 4, state.get32(register + 4));
    put(field + 8, state.get32(register + 8) & 0xffff);
    put(field + 12, 0);
  }
  for (let at = 0; at < 16 * layout.xmmCount; at += 4) put(FIELD.xmm + at, state.get32(STATE.xmm + at));
}

export function readFxImage(state: CpuState, image: DataView, start: number, layout: FxLayout): void {
  const get16 = (field: number): number => image.getUint16(start + field, true);
  const get32 = (field: number): number => image.getInt32(start + field, true);
  loadControlAndStatus(state, get16(FIELD.control), get16(FIELD.status));
  state.set32(STATE.x87Tags, get16(FIELD.tags) & 0xff);
  state.set32(STATE.x87Opcode, get16(FIELD.opcode) & 0x7ff);
  for (const { field, offset, selector } of POINTERS) {
    state.set32(offset, get32(field));
    state.set32(offset + 4, layout.widePointers ? get32(field + 4) : 0);
    state.set32(selector, layout.widePointers ? 0 : get16(field + 4));
  }
  state.set32(STATE.mxcsr, get32(FIELD.mxcsr) & MXCSR_MASK);
  for (let index = 0; index < 8; index++) {
    const register = registerAddress(state, index);
    const field = FIELD.x87Registers + 16 * index;
    state.set32(register, get32(field));
    state.set32(register + 4, get32(field + 4));
    state.set32(register + 8, get16(field + 8));
  }
  for (let at = 0; at < 16 * layout.xmmCount; at += 4) state.set32(STATE.xmm + at, get32(FIELD.xmm + at));
}

/** FXRSTOR refuses such an image with #GP. */
export function setsReservedMxcsrBits(image: DataView, start: number): boolean {
  return (image.getInt32(start + FIELD.mxcsr, true) & ~MXCSR_MASK) !== 0;
}

/** The x87, MMX and SSE state, as FXSAVE64 stores it. */
export function saveFxImage(state: CpuState): Uint8Array {
  const image = new Uint8Array(FX_IMAGE_BYTES);
  writeFxImage(state, viewOf(image), 0, FXSAVE64);
  return image;
}

/** Takes an image that `isValidFxImage` accepts. */
export function loadFxImage(state: CpuState, image: Uint8Array): void {
  readFxImage(state, viewOf(image), 0, FXSAVE64);
}

export function isValidFxImage(image: Uint8Array): boolean {
  return image.length === FX_IMAGE_BYTES && !setsReservedMxcsrBits(viewOf(image), 0);
}

/** Intel SDM vol. 3A, table 10-1: at power-on no exception is masked, and each x87 register holds a zero. */
export function resetFloatingPoint(state: CpuState): void {
  initialize(state);
  loadControlAndStatus(state, 0, 0);
  state.set32(STATE.x87Tags, 0xff);
  state.bytes.fill(0, STATE.x87Registers, STATE.x87Registers + 8 * 16);
  state.bytes.fill(0, STATE.xmm, STATE.xmm + 16 * 16);
  state.set32(STATE.mxcsr, MXCSR_AT_POWER_ON);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
