import type { AccessSize, Mapping, RegisterHandler } from "./port-bus.js";

export const PAGE_SIZE = 4096;
const WASM_PAGE_SIZE = 65536;
const ENGINE_AREA_BYTES = 128 * 2 ** 20;
const MAX_CAPACITY_BYTES = 2 ** 32 - ENGINE_AREA_BYTES - WASM_PAGE_SIZE;

/** Host memory that can be mapped into the guest: RAM, a ROM or a frame buffer. */
export interface MemoryBlock {
  readonly name: string;
  /** Its contents. Whoever writes here directly calls {@link GuestMemory.noteWrite} afterwards. */
  readonly bytes: Uint8Array;
  /** Where it starts in {@link GuestMemory.storage}. */
  readonly storageOffset: number;
}

/** A stretch of guest-physical addresses, from `start` up to but not including `end`. */
export type MemoryRange = { readonly start: number; readonly end: number } & (
  | { readonly kind: "ram" | "rom"; /** Add it to an address for the offset in storage. */ readonly toStorage: number }
  | {
      readonly kind: "mmio";
      /** The address of the handler's offset 0. */ readonly origin: number;
      readonly handler: RegisterHandler;
    }
);

/** The pages of one block that were written. */
export interface DirtyLog {
  /** A byte for each page: 1 where it may have changed since the last call, or since the log began. */
  take(): Uint8Array;
  close(): void;
}

/** The notices that an engine gets. */
export interface MemoryObserver {
  /** RAM, ROM or MMIO was mapped or unmapped. {@link GuestMemory.ranges} is the new map. */
  mapChanged(): void;
  a20Changed(enabled: boolean): void;
  /** Something wrote to storage, other than an engine that calls {@link GuestMemory.markDirty}. */
  written(storageOffset: number, length: number): void;
  /** The block's dirty log is about to be read and cleared: mark what is not yet marked, and each later write anew. */
  flushDirtyLog(block: MemoryBlock): void;
}

/**
 * The guest-physical address space. A later mapping hides an earlier one where they overlap. An address that nothing
 * claims reads as ones and ignores writes, as ROM does.
 */
export class GuestMemory {
  /** The `WebAssembly.Memory` that holds every block. It never grows, so views of it stay valid. */
  readonly storage: { readonly buffer: ArrayBuffer };
  /** So many bytes at the start of storage belong to the engine. */
  readonly engineAreaBytes: number = ENGINE_AREA_BYTES;
  private readonly bytes: Uint8Array;
  private readonly dirtyPages: Uint8Array;
  private readonly dirtyLogs = new Map<MemoryBlock, Set<Uint8Array>>();
  private readonly allocated: MemoryBlock[] = [];
  private readonly mappings: MemoryRange[] = [];
  private readonly observers = new Set<MemoryObserver>();
  private visible: MemoryRange[] = [];
  private nextOffset = ENGINE_AREA_BYTES;
  private a20 = true;

  /** @param capacityBytes - Room for all blocks together. Pages that are never touched cost the host nothing. */
  constructor(capacityBytes: number) {
    if (!Number.isInteger(capacityBytes) || capacityBytes < 0 || capacityBytes > MAX_CAPACITY_BYTES) {
      throw new RangeError(`Guest memory holds up to ${MAX_CAPACITY_BYTES} bytes, not ${capacityBytes}.`);
    }
    const pages = Math.ceil((ENGINE_AREA_BYTES + capacityBytes) / WASM_PAGE_SIZE);
    this.storage = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.bytes = new Uint8Array(this.storage.buffer);
    this.dirtyPages = new Uint8Array(this.bytes.length / PAGE_SIZE);
  }

  get blocks(): readonly MemoryBlock[] {
    return this.allocated;
  }

  /** What the guest sees, sorted and without overlaps. */
  get ranges(): readonly MemoryRange[] {
    return this.visible;
  }

  /** While the gate is closed, processors drive address line 20 low. DMA is not affected. */
  get a20Enabled(): boolean {
    return this.a20;
  }

  set a20Enabled(enabled: boolean) {
    if (enabled === this.a20) return;
    this.a20 = enabled;
    for (const observer of this.observers) observer.a20Changed(enabled);
  }

  /** A block of zeros, rounded up to whole pages. */
  allocate(name: string, size: number): MemoryBlock {
    const storageOffset = this.nextOffset;
    const end = storageOffset + Math.ceil(size / PAGE_SIZE) * PAGE_SIZE;
    if (!(size > 0 && end <= this.bytes.length)) {
      throw new RangeError(`"${name}" needs ${size} bytes, and ${this.bytes.length - storageOffset} are left.`);
    }
    this.nextOffset = end;
    const block: MemoryBlock = { name, bytes: this.bytes.subarray(storageOffset, end), storageOffset };
    this.allocated.push(block);
    return block;
  }

  /** Shows whole pages of a block at an address. The same pages may be mapped more than once. */
  map(address: number, block: MemoryBlock, part: { offset?: number; size?: number; readOnly?: boolean } = {}): Mapping {
    const { offset = 0, size = block.bytes.length - offset, readOnly = false } = part;
    if ([address, offset, size].some((n) => n < 0 || n % PAGE_SIZE !== 0) || offset + size > block.bytes.length) {
      throw new RangeError(
        `${size} bytes from offset ${offset} at address ${address} are not whole pages of "${block.name}".`,
      );
    }
    const toStorage = block.storageOffset + offset - address;
    return this.add({ kind: readOnly ? "rom" : "ram", start: address, end: address + size, toStorage });
  }

  /** Wider and unaligned accesses reach the handler in aligned pieces of up to four bytes, lowest address first. */
  mapMmio(address: number, size: number, handler: RegisterHandler): Mapping {
    return this.add({ kind: "mmio", start: address, end: address + size, origin: address, handler });
  }

  rangeAt(address: number): MemoryRange | undefined {
    for (const range of this.visible) if (address < range.end) return address >= range.start ? range : undefined;
    return undefined;
  }

  /** Fills `target` as a bus master would, from whatever is mapped. */
  read(address: number, target: Uint8Array): void {
    for (let done = 0, length; done < target.length; done += length) {
      const at = address + done;
      const range = this.rangeAt(at);
      length = this.pieceLength(range, at, target.length - done);
      if (!range) {
        target.fill(0xff, done, done + length);
      } else if (range.kind === "mmio") {
        const value = range.handler.read(at - range.origin, length as AccessSize);
        for (let i = 0; i < length; i++) target[done + i] = value >>> (8 * i);
      } else {
        target.set(this.bytes.subarray(at + range.toStorage, at + range.toStorage + length), done);
      }
    }
  }

  /** Writes as a bus master would. Translated code and the dirty log follow. */
  write(address: number, source: Uint8Array): void {
    for (let done = 0, length; done < source.length; done += length) {
      const at = address + done;
      const range = this.rangeAt(at);
      length = this.pieceLength(range, at, source.length - done);
      if (range?.kind === "mmio") {
        let value = 0;
        for (let i = 0; i < length; i++) value |= source[done + i] << (8 * i);
        range.handler.write(at - range.origin, length as AccessSize, value >>> 0);
      } else if (range?.kind === "ram") {
        this.bytes.set(source.subarray(done, done + length), at + range.toStorage);
        this.announceWrite(at + range.toStorage, length);
      }
    }
  }

  /** Reports a direct write to a block's `bytes`. */
  noteWrite(block: MemoryBlock, offset: number, length: number): void {
    if (length > 0) this.announceWrite(block.storageOffset + offset, length);
  }

  /** For engines: the guest wrote, or may now write, the page at this offset in storage. */
  markDirty(storageOffset: number): void {
    this.dirtyPages[storageOffset >>> 12] = 1;
  }

  /** Starts a log of the block's written pages. Logs of one block do not disturb each other. */
  logDirtyPages(block: MemoryBlock): DirtyLog {
    const logs = this.dirtyLogs.get(block) ?? new Set<Uint8Array>();
    this.dirtyLogs.set(block, logs);
    this.collectDirtyPages(block, logs);
    const pages = new Uint8Array(block.bytes.length / PAGE_SIZE);
    logs.add(pages);
    return {
      take: (): Uint8Array => {
        this.collectDirtyPages(block, logs);
        const taken = pages.slice();
        pages.fill(0);
        return taken;
      },
      close: (): void => void logs.delete(pages),
    };
  }

  /** @returns A function that ends the notices. */
  observe(observer: MemoryObserver): () => void {
    this.observers.add(observer);
    return (): void => void this.observers.delete(observer);
  }

  private collectDirtyPages(block: MemoryBlock, logs: Set<Uint8Array>): void {
    for (const observer of this.observers) observer.flushDirtyLog(block);
    const first = block.storageOffset / PAGE_SIZE;
    const dirty = this.dirtyPages.subarray(first, first + block.bytes.length / PAGE_SIZE);
    for (const log of logs) for (let page = 0; page < dirty.length; page++) log[page] |= dirty[page];
    dirty.fill(0);
  }

  private announceWrite(storageOffset: number, length: number): void {
    this.dirtyPages.fill(1, storageOffset >>> 12, ((storageOffset + length - 1) >>> 12) + 1);
    for (const observer of this.observers) observer.written(storageOffset, length);
  }

  /** How many of the wanted bytes one step of a transfer moves. */
  private pieceLength(range: MemoryRange | undefined, address: number, wanted: number): number {
    const end = range?.end ?? this.visible.find((next) => next.start > address)?.start ?? Infinity;
    const length = Math.min(wanted, end - address);
    if (range?.kind !== "mmio") return length;
    if (length >= 4 && address % 4 === 0) return 4;
    return length >= 2 && address % 2 === 0 ? 2 : 1;
  }

  private add(mapping: MemoryRange): Mapping {
    this.mappings.push(mapping);
    this.flatten();
    return {
      unmap: (): void => {
        const index = this.mappings.indexOf(mapping);
        if (index < 0) return;
        this.mappings.splice(index, 1);
        this.flatten();
      },
    };
  }

  private flatten(): void {
    let visible: MemoryRange[] = [];
    for (const top of this.mappings) {
      visible = visible.flatMap((under): MemoryRange[] => [
        { ...under, end: Math.min(under.end, top.start) },
        { ...under, start: Math.max(under.start, top.end) },
      ]);
      visible = [...visible, top].filter((range) => range.start < range.end);
    }
    this.visible = visible.sort((a, b) => a.start - b.start);
    for (const observer of this.observers) observer.mapChanged();
  }
}
