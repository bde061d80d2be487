// The registers of Intel's "Programming Interface for Bus Master IDE Controller".
import type { GuestMemory } from "@vm/pdm";
import { entriesAt, type Region } from "../scatter-list.js";
import type { ChannelState } from "./state.js";

export const DMA_START = 0x01;
export const DMA_STATUS = { active: 0x01, error: 0x02, interrupt: 0x04, capable: 0x60 };
const COMMAND_WRITABLE = 0x09;
const MAX_TABLE_BYTES = 0x1_0000;
const LAST_REGION = 0x8000;

export function readBusMaster({ dmaCommand, dmaStatus, dmaTable }: ChannelState, offset: number): number {
  return offset >= 4 ? dmaTable >>> (8 * (offset - 4)) : [dmaCommand, 0, dmaStatus, 0][offset];
}

export function writeBusMaster(state: ChannelState, offset: number, value: number): void {
  if (offset === 0) {
    if (!(value & DMA_START)) state.dmaStatus &= ~DMA_STATUS.active;
    else if (!(state.dmaCommand & DMA_START)) state.dmaStatus |= DMA_STATUS.active;
    state.dmaCommand = value & COMMAND_WRITABLE;
  } else if (offset === 2) {
    const cleared = DMA_STATUS.capable | (value & (DMA_STATUS.error | DMA_STATUS.interrupt));
    state.dmaStatus = (state.dmaStatus & ~cleared) | (value & DMA_STATUS.capable);
  } else if (offset >= 4) {
    const shift = 8 * (offset - 4);
    state.dmaTable = (((state.dmaTable & ~(0xff << shift)) | (value << shift)) & ~3) >>> 0;
  }
}

/** The table of physical region descriptors. */
export function* regionsAt(memory: GuestMemory, table: number): Generator<Region> {
  for (const entry of entriesAt(memory, table, 8, MAX_TABLE_BYTES / 8)) {
    yield { address: (entry.getUint32(0, true) & ~1) >>> 0, length: entry.getUint16(4, true) & ~1 || 0x1_0000 };
    if (entry.getUint16(6, true) & LAST_REGION) return;
  }
}
