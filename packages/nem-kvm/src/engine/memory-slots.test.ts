import { GuestMemory, PAGE_SIZE } from "@vm/pdm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { MemorySlots, throughA20 } from "./memory-slots.js";

/** The map is changed in steps of this size, on both sides of the first two MiB. */
const STEP = 0x4_0000;
const STEPS = 12;

/** Keeps slots by the kernel's rules: none overlaps another, and a number in use is not given again. */
class KernelSlots {
  readonly slots = new Map<number, { address: number; pages: Uint8Array; isReadOnly: boolean; dirty: Uint8Array }>();

  addSlot(number: number, address: number, pages: Uint8Array, isReadOnly: boolean) {
    const overlaps = (slot) => slot.address < address + pages.length && address < slot.address + slot.pages.length;
    expect([this.slots.has(number), [...this.slots.values()].some(overlaps)]).toEqual([false, false]);
    expect([address % PAGE_SIZE, pages.length % PAGE_SIZE]).toEqual([0, 0]);
    this.slots.set(number, {
      address,
      pages,
      isReadOnly,
      dirty: new Uint8Array(Math.ceil(pages.length / PAGE_SIZE / 8)),
    });
    return true;
  }

  removeSlot(number: number) {
    expect(this.slots.delete(number)).toBe(true);
  }

  takeDirtyLog(number: number) {
    const { dirty } = this.slots.get(number);
    const bitmap = dirty.slice();
    dirty.fill(0);
    return bitmap;
  }

  at(address: number) {
    return [...this.slots.values()].find(
      (slot) => address >= slot.address && address < slot.address + slot.pages.length,
    );
  }
}

const place = fc.nat(STEPS - 1).map((step) => step * STEP);
const change = fc.record({
  kind: fc.constantFrom("ram", "rom", "mmio", "unmap", "a20"),
  address: place,
  offset: place,
  written: fc.nat(STEPS * 2).map((half) => (half * STEP) / 2),
});

test("the slots show what the map does after any change of it, and no write is lost with its slot", () => {
  const memory = new GuestMemory((STEPS + 2) * STEP);
  const block = memory.allocate("ram", (STEPS + 2) * STEP);
  const kernel = new KernelSlots();
  const slots = new MemorySlots(memory, kernel as never);
  const log = memory.logDirtyPages(block);

  const property = fc.property(fc.array(change, { maxLength: 8 }), (changes) => {
    const mappings = [memory.map(0, block)];
    const written = new Set<number>();
    for (const { kind, address, offset, written: target } of changes) {
      if (kind === "a20") memory.a20Enabled = !memory.a20Enabled;
      else if (kind === "unmap") mappings.pop()?.unmap();
      else if (kind === "mmio") mappings.push(memory.mapMmio(address + 0x100, 0x100, { read: () => 0, write() {} }));
      else mappings.push(memory.map(address, block, { offset, size: 2 * STEP, readOnly: kind === "rom" }));
      slots.beforeEntry();

      const physical = throughA20(memory, target);
      const range = memory.rangeAt(physical);
      const isWhole = range && range.kind !== "mmio" && range.end >= physical + PAGE_SIZE;
      const slot = kernel.at(target);
      const shown = slot && [slot.pages.byteOffset + target - slot.address, slot.isReadOnly];
      expect(shown).toEqual(isWhole ? [physical + range.toStorage, range.kind === "rom"] : undefined);
      if (!slot || slot.isReadOnly) continue;
      const page = (target - slot.address) / PAGE_SIZE;
      slot.dirty[page >> 3] |= 1 << (page & 7);
      written.add((physical + range.toStorage - block.storageOffset) / PAGE_SIZE);
    }
    const dirty = log.take();
    expect(new Set([...dirty.keys()].filter((page) => dirty[page]))).toEqual(written);
    for (const mapping of mappings) mapping.unmap();
  });
  fc.assert(property, { seed: 1 });
});
