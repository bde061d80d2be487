import { PAGE_SIZE, type GuestMemory, type MemoryBlock } from "@vm/pdm";
import type { RamBlock } from "@vm/ssm/guest";

/** Smaller blocks are ROMs, which are filled before their logs begin. They are read whole, in the final pass. */
const MIN_LOGGED_BYTES = 2 ** 21;

/** Call it before the first reset. It follows which pages are ever written: even reading the others costs the host. */
export function watchBlocks(memory: GuestMemory): RamBlock[] {
  return memory.blocks.map((block) => ({
    name: block.name,
    bytes: block.bytes,
    ranges: block.name === "ram" ? [{ address: 0, offset: 0, size: block.bytes.length }] : undefined,
    onLoaded: (offset, length) => memory.noteWrite(block, offset, length),
    ...(block.bytes.length >= MIN_LOGGED_BYTES && watchPages(memory, block)),
  }));
}

function watchPages(memory: GuestMemory, block: MemoryBlock): Partial<RamBlock> {
  const log = memory.logDirtyPages(block);
  const used = new Uint8Array(block.bytes.length / PAGE_SIZE);
  const usedPages = (): Uint8Array => {
    const dirty = log.take();
    for (let page = 0; page < used.length; page++) used[page] |= dirty[page];
    return used;
  };
  return { usedPages, isUntouched: () => !usedPages().includes(1), logDirtyPages: () => memory.logDirtyPages(block) };
}
