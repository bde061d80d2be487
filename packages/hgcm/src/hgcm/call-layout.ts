// A call request as it lies in guest memory: `struct vmmdev_hgcm_call` of Linux's vmmdev.h, then its parameters.
import { PAGE_SIZE, type GuestMemory } from "@vm/pdm";
import { isRam, type Request } from "../device/request.js";
import { refuse } from "../status.js";
import { MAX_CALL_BYTES, MAX_PARAMETERS, type BufferState, type CallState, type ParameterState } from "./state.js";

export const HGCM_FLAGS = 24;
export const HGCM_RESULT = 28;
export const HGCM_HEADER_SIZE = 32;
export const CALL_HEADER_SIZE = 44;

export const ParameterType = {
  "32BIT": 1,
  "64BIT": 2,
  PHYSADDR: 3,
  LINADDR: 4,
  LINADDR_IN: 5,
  LINADDR_OUT: 6,
  LINADDR_KERNEL: 7,
  LINADDR_KERNEL_IN: 8,
  LINADDR_KERNEL_OUT: 9,
  PAGELIST: 10,
} as const;

const PAGE_LIST_HEADER_SIZE = 8;
const DIRECTION_FROM_HOST = 2;

/** How a buffer's addresses lead to RAM. */
export interface AddressSpace {
  readonly memory: GuestMemory;
  /** Through the page tables of the processor that makes the request. */
  translate(linearAddress: bigint): number | undefined;
}

export function parameterOffset(index: number, is64Bit: boolean): number {
  return CALL_HEADER_SIZE + index * (is64Bit ? 16 : 12);
}

/** Buffers become lists of pages at once: the caller's page tables may be gone when the call ends. */
export function readCall({ view, address, requestor }: Request, is64Bit: boolean, space: AddressSpace): CallState {
  const count = view.getUint32(40, true);
  if (count > MAX_PARAMETERS || parameterOffset(count, is64Bit) > view.byteLength) refuse("VERR_INVALID_PARAMETER");
  const parameters: ParameterState[] = [];
  let totalBytes = 0;
  for (let index = 0; index < count; index++) {
    const at = parameterOffset(index, is64Bit);
    const type = view.getUint32(at, true);
    const low = view.getUint32(at + 4, true);
    if (type === ParameterType["32BIT"]) {
      parameters.push({ kind: "u32", low, high: 0, buffer: undefined });
    } else if (type === ParameterType["64BIT"]) {
      parameters.push({ kind: "u64", low, high: view.getUint32(at + 8, true), buffer: undefined });
    } else {
      if (type < ParameterType.PHYSADDR || type > ParameterType.PAGELIST) refuse("VERR_INVALID_PARAMETER");
      if ((totalBytes += low) > MAX_CALL_BYTES) refuse("VERR_TOO_MUCH_DATA");
      const buffer = readBuffer(view, at, is64Bit, space);
      if (!buffer.pages.every((page) => isRam(space.memory, page, PAGE_SIZE))) refuse("VERR_INVALID_POINTER");
      parameters.push({ kind: "buffer", low: 0, high: 0, buffer });
    }
  }
  const [clientId, functionNumber] = [view.getUint32(32, true), view.getUint32(36, true)];
  return { address, is64Bit, requestor, clientId, function: functionNumber, parameters, status: undefined };
}

function readBuffer(view: DataView, at: number, is64Bit: boolean, space: AddressSpace): BufferState {
  const type = view.getUint32(at, true);
  const size = view.getUint32(at + 4, true);
  if (size === 0) return { size, isWritable: false, offset: 0, pages: [], output: undefined };
  if (type === ParameterType.PAGELIST) return readPageList(view, view.getUint32(at + 8, true), size);

  const start = is64Bit ? view.getBigUint64(at + 8, true) : BigInt(view.getUint32(at + 8, true));
  const offset = Number(start % BigInt(PAGE_SIZE));
  const pages = Array.from({ length: Math.ceil((offset + size) / PAGE_SIZE) }, (_, index) => {
    const page = BigInt.asUintN(64, start + BigInt(index * PAGE_SIZE - offset));
    return type === ParameterType.PHYSADDR ? Number(page) : (space.translate(page) ?? refuse("VERR_INVALID_POINTER"));
  });
  const isWritable = type !== ParameterType.LINADDR_IN && type !== ParameterType.LINADDR_KERNEL_IN;
  return { size, isWritable, offset, pages, output: undefined };
}

/** `struct vmmdev_hgcm_pagelist`, at an offset in the request. */
function readPageList(view: DataView, at: number, size: number): BufferState {
  const first = at + PAGE_LIST_HEADER_SIZE;
  if (first > view.byteLength) refuse("VERR_INVALID_PARAMETER");
  const offset = view.getUint16(at + 4, true);
  const count = Math.ceil((offset + size) / PAGE_SIZE);
  if (offset >= PAGE_SIZE || view.getUint16(at + 6, true) < count || first + 8 * count > view.byteLength) {
    refuse("VERR_INVALID_PARAMETER");
  }
  const pages: number[] = [];
  for (let entry = first; pages.length < count; entry += 8) {
    if (view.getUint32(entry + 4, true) !== 0) refuse("VERR_INVALID_POINTER");
    const address = view.getUint32(entry, true);
    pages.push(address - (address % PAGE_SIZE));
  }
  const isWritable = (view.getUint32(at, true) & DIRECTION_FROM_HOST) !== 0;
  return { size, isWritable, offset, pages, output: undefined };
}
