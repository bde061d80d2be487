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

/** The entries of a table in guest memory. They share one view, since a request may have thousands. */
export function* entriesAt(memory: GuestMemory, address: number, size: number, count: number): Generator<DataView> {
  const bytes = new Uint8Array(size);
  const view = new DataView(bytes.buffer);
  for (let index = 0; index < count; index++) {
    memory.read(address + index * size, bytes);
    yield view;
  }
}

export function readView(memory: GuestMemory, address: number, length: number): DataView {
  const bytes = new Uint8Array(length);
  memory.read(address, bytes);
  return new DataView(bytes.buffer);
}
