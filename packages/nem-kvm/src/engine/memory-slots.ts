import { PAGE_SIZE, type GuestMemory, type MemoryBlock, type MemoryRange } from "@vm/pdm";
import type { VirtualMachine } from "../kernel/virtual-machine.js";

const MIB = 2 ** 20;

/** RAM or ROM as a processor sees it. */
type Region = Exclude<MemoryRange, { kind: "mmio" }>;

interface Slot {
  readonly number: number;
  readonly region: Region;
  readonly block: MemoryBlock;
  /** The guest has run since the slot's dirty log was last read. */
  mayBeDirty: boolean;
}

/**
 * Where a processor's access goes. A closed A20 gate folds the second MiB onto the first, which is all that real mode
 * can reach. To fold each odd MiB would take thousands of slots.
 */
export function throughA20(memory: GuestMemory, address: number): number {
  return !memory.a20Enabled && address >= MIB && address < 2 * MIB ? address - MIB : address;
}

/** They are cut at the same places whatever the gate does, so that it never takes the large slot of RAM down. */
function regionsOf({ ranges, a20Enabled }: GuestMemory): Region[] {
  const window = (from: number, to: number, shift: number): Region[] =>
    ranges.flatMap((range) => {
      const [start, end] = [Math.max(range.start + shift, from), Math.min(range.end + shift, to)];
      if (range.kind === "mmio") return [];
      // What a device leaves of a page is reached through exits, as the device is.
      const [first, last] = [Math.ceil(start / PAGE_SIZE), Math.floor(end / PAGE_SIZE)];
      const region = { kind: range.kind, start: first * PAGE_SIZE, end: last * PAGE_SIZE };
      return first < last ? [{ ...region, toStorage: range.toStorage - shift }] : [];
    });
  return [...window(0, MIB, 0), ...window(MIB, 2 * MIB, a20Enabled ? 0 : MIB), ...window(2 * MIB, Infinity, 0)];
}

function keyOf({ kind, start, end, toStorage }: Region): string {
  return [kind, start, end, toStorage].join();
}

/** Keeps the kernel's memory slots in step with the guest's map, and brings their dirty logs back. */
export class MemorySlots {
  changes = 0;
  readonly dispose: () => void;
  private readonly memory: GuestMemory;
  private readonly machine: VirtualMachine;
  private readonly slots = new Map<string, Slot>();
  private isStale = true;
  private hasRun = false;

  constructor(memory: GuestMemory, machine: VirtualMachine) {
    this.memory = memory;
    this.machine = machine;
    // A change of a slot is slow, and a chipset changes its map in bursts. So the slots follow at the next entry.
    const markStale = (): void => void (this.isStale = true);
    this.dispose = memory.observe({
      mapChanged: markStale,
      a20Changed: markStale,
      written: () => undefined,
      flushDirtyLog: (block) => this.announceWrites(block),
    });
  }

  beforeEntry(): void {
    if (this.isStale) this.update();
    this.hasRun = true;
  }

  /** Reports what the guest wrote, to one block or to all. That reaches dirty logs, and drops translated code. */
  announceWrites(block?: MemoryBlock): void {
    this.noticeRuns();
    for (const slot of this.slots.values()) if (!block || slot.block === block) this.announceSlot(slot);
  }

  private noticeRuns(): void {
    if (this.hasRun) for (const slot of this.slots.values()) slot.mayBeDirty = slot.region.kind === "ram";
    this.hasRun = false;
  }

  private update(): void {
    const wanted = new Map(regionsOf(this.memory).map((region) => [keyOf(region), region]));
    this.noticeRuns();
    for (const [key, slot] of this.slots) {
      if (wanted.has(key)) continue;
      this.announceSlot(slot);
      this.machine.removeSlot(slot.number);
      this.slots.delete(key);
      this.changes++;
    }
    for (const [key, region] of wanted) if (!this.slots.has(key)) this.add(key, region);
    this.isStale = false;
  }

  /** A region that the kernel has no place for is reached through exits. */
  private add(key: string, region: Region): void {
    const { storage, blocks } = this.memory;
    const taken = new Set(Array.from(this.slots.values(), (slot) => slot.number));
    let number = 0;
    while (taken.has(number)) number++;
    const storageOffset = region.start + region.toStorage;
    const pages = new Uint8Array(storage.buffer, storageOffset, region.end - region.start);
    if (!this.machine.addSlot(number, region.start, pages, region.kind === "rom")) return;
    const block = blocks.findLast((candidate) => candidate.storageOffset <= storageOffset)!;
    this.slots.set(key, { number, region, block, mayBeDirty: false });
    this.changes++;
  }

  private announceSlot(slot: Slot): void {
    if (!slot.mayBeDirty) return;
    slot.mayBeDirty = false;
    const { region, block } = slot;
    const offset = region.start + region.toStorage - block.storageOffset;
    const bitmap = this.machine.takeDirtyLog(slot.number, (region.end - region.start) / PAGE_SIZE);
    const isDirty = (page: number): number => bitmap[page >> 3] & (1 << (page & 7));
    for (let page = 0; page < 8 * bitmap.length; page++) {
      const first = page;
      while (isDirty(page)) page++;
      if (page > first) this.memory.noteWrite(block, offset + first * PAGE_SIZE, (page - first) * PAGE_SIZE);
    }
  }
}
