import type { Clock, GuestErrorLog, GuestMemory } from "@vm/pdm";
import type { AudioConnector } from "@vm/pdm-audio";

/** What every sound card is wired to. */
export interface SoundCardWiring {
  readonly audio: AudioConnector;
  readonly clock: Clock;
  readonly log: GuestErrorLog;
}

/** Linux knows by these that the card is emulated, and does not time its clock against the processor's. */
export const EMULATED_SUBSYSTEM = { subsystemVendorId: 0x1af4, subsystemId: 0x1100 };

export function gainFromDecibels(decibels: number): number {
  return 10 ** (decibels / 20);
}

/** DMA reaches memory only: a buffer that lay over a card's registers would make the card call itself. */
export function readDma(memory: GuestMemory, address: number, target: Uint8Array): void {
  if (isMemory(memory, address, target.length)) memory.read(address, target);
  else target.fill(0);
}

export function writeDma(memory: GuestMemory, address: number, source: Uint8Array): void {
  if (isMemory(memory, address, source.length)) memory.write(address, source);
}

export function readDmaWords(memory: GuestMemory, address: number, count: number): number[] {
  const view = new DataView(new ArrayBuffer(4 * count));
  readDma(memory, address, new Uint8Array(view.buffer));
  return Array.from({ length: count }, (_, index) => view.getUint32(4 * index, true));
}

export function writeDmaWords(memory: GuestMemory, address: number, words: readonly number[]): void {
  const view = new DataView(new ArrayBuffer(4 * words.length));
  words.forEach((word, index) => view.setUint32(4 * index, word, true));
  writeDma(memory, address, new Uint8Array(view.buffer));
}

function isMemory(memory: GuestMemory, address: number, length: number): boolean {
  for (let at = address; at < address + length;) {
    const range = memory.rangeAt(at);
    if (!range || range.kind === "mmio") return false;
    at = range.end;
  }
  return address < 2 ** 52;
}
