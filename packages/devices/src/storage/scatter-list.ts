import type { GuestMemory } from "@vm/pdm";

export interface Region {
  readonly address: number;
  readonly length: number;
}

/**
 * Moves bytes to or from the regions of a DMA table, taken end to end, after skipping some of them.
 * @returns False if the regions end first.
 */
export function transferScattered(
  memory: GuestMemory,
  direction: "read" | "write",
  regions: Iterable<Region>,
  skipped: number,
  bytes: Uint8Array,
): boolean {
  let position = -skipped;
  for (const { address, length } of regions) {
    const start = Math.max(0, position);
    if (position + length > 0) memory[direction](address + start - position, bytes.subarray(start, position + length));
    position += length;
    if (position >= bytes.length) break;
  }
  return position >= bytes.length;
}

export function readView(memory: GuestMemory, address: number, length: number): DataView {
  const bytes = new Uint8Array(length);
  memory.read(address, bytes);
  return new DataView(bytes.buffer);
}
