import { PAGE_SIZE, type GuestMemory, type MemoryBlock } from "@vm/pdm";
import type { RamBlock } from "@vm/ssm/guest";

/**
 * Follows which pages are ever written, because even reading the others costs the host.
 * @returns A function to call once every block is allocated, before the guest runs.
 */
export function watchBlocks(memory: GuestMemory): () => RamBlock[] {
  // ROMs are filled as they are installed, before a log of theirs could begin.
  const used = new Uint8Array(memory.storage.buffer.byteLength / PAGE_SIZE);
  const ignore = (): void => undefined;
  const stopObserving = memory.observe({
    written: (offset, length) => used.fill(1, offset / PAGE_SIZE, Math.ceil((offset + length) / PAGE_SIZE)),
    mapChanged: ignore,
    a20Changed: ignore,
    flushDirtyLog: ignore,
  });
  return () => {
    stopObserving();
    return memory.blocks.map((block) => {
      const firstPage = block.storageOffset / PAGE_SIZE;
      return watchBlock(memory, block, used.subarray(firstPage, firstPage + block.bytes.length / PAGE_SIZE));
    });
  };
}

function watchBlock(memory: GuestMemory, block: MemoryBlock, used: Uint8Array): RamBlock {
  const { name, bytes } = block;
  const log = memory.logDirtyPages(block);
  const usedPages = (): Uint8Array => {
    const dirty = log.take();
    for (let page = 0; page < used.length; page++) used[page] |= dirty[page];
    return used;
  };
  return {
    name,
    bytes,
    ranges: name === "ram" ? [{ address: 0, offset: 0, size: bytes.length }] : undefined,
    usedPages,
    isUntouched: () => !usedPages().includes(1),
    logDirtyPages: () => memory.logDirtyPages(block),
    onLoaded: (offset, length) => memory.noteWrite(block, offset, length),
  };
}
