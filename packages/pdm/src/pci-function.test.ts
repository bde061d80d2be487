import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { GuestMemory, PciFunction, PortBus } from "./index.js";

function plugIn(memory = new GuestMemory(2 ** 20)) {
  const ports = new PortBus();
  const interrupt = { high: false, set: (high) => (interrupt.high = high) };
  const handler = { read: (offset) => 0x40 + offset, write: vi.fn() };
  const afterWrite = vi.fn();
  const rom = memory.allocate("rom", 4096);
  rom.bytes[0] = 0x55;
  const pci = new PciFunction(
    { memory, ports, interrupt, memoryWindow: { start: 0x8000_0000, end: 0xfec0_0000 } },
    {
      vendorId: 0x1af4,
      deviceId: 0x1059,
      classCode: 0x040100,
      revision: 1,
      hasInterrupt: true,
      bars: [
        { kind: "ports", size: 32, handler },
        undefined,
        { kind: "mmio", size: 4096, handler, prefetchable: true },
      ],
      expansionRom: rom,
      capabilities: [
        { id: 9, initial: [5, 0, 0], writable: [0, 0x0f], afterWrite },
        { id: 1, initial: [0, 0], beforeRead: (bytes) => bytes[0]++ },
      ],
    },
  );
  return { memory, ports, interrupt, pci, afterWrite };
}

test("the header is read-only, and BARs answer sizing with their masks", () => {
  const { pci } = plugIn();
  const sized = [0x00, 0x08, 0x10, 0x14, 0x18, 0x30].map(
    (offset) => (pci.write(offset, 4, 0xffffffff), pci.read(offset, 4)),
  );
  expect(sized).toEqual([0x10591af4, 0x04010001, 0xffffffe1, 0, 0xfffff008, 0xfffff001]);
});

test("a BAR decodes while it is enabled and inside the window, and moves when rewritten", () => {
  const { pci, ports, memory } = plugIn();
  pci.write(0x10, 4, 0xc000);
  pci.write(0x18, 4, 0xe000_0000);
  expect([ports.read(0xc001, 1), memory.ranges.length]).toEqual([0xff, 0]);
  pci.write(0x04, 2, 3);
  expect([ports.read(0xc001, 1), memory.rangeAt(0xe000_0000)?.kind]).toEqual([0x41, "mmio"]);
  pci.write(0x10, 4, 0xd000);
  pci.write(0x18, 4, 0x10_0000);
  expect([ports.read(0xc001, 1), ports.read(0xd001, 1), memory.ranges.length]).toEqual([0xff, 0x41, 0]);
  pci.write(0x30, 4, 0xf000_0001);
  expect(memory.rangeAt(0xf000_0000)?.kind).toBe("rom");
  pci.reset();
  expect([ports.read(0xd001, 1), memory.ranges.length]).toEqual([0xff, 0]);
});

test("the disable bit holds the pin low and leaves the status bit set", () => {
  const { pci, interrupt } = plugIn();
  pci.setInterrupt(true);
  expect(interrupt.high).toBe(true);
  pci.write(0x04, 2, 0x404);
  expect([interrupt.high, pci.read(0x06, 2) & 8, pci.busMasterEnabled]).toEqual([false, 8, true]);
  pci.write(0x04, 2, 0);
  expect(interrupt.high).toBe(true);
});

test("capabilities form an aligned list and hear of accesses", () => {
  const { pci, afterWrite } = plugIn();
  expect([pci.read(0x34, 1), pci.read(0x40, 2), pci.read(0x48, 4)]).toEqual([0x40, 0x4809, 0x010001]);
  pci.write(0x40, 4, 0xffffffff);
  expect(afterWrite).toHaveBeenCalledExactlyOnceWith(Uint8Array.of(5, 0x0f, 0), 0, 2);
});

test("a restored function maps what the saved one did, whatever was written", () => {
  const write = fc.tuple(fc.nat(0x4f), fc.constantFrom(1, 2, 4), fc.oneof(fc.nat(0xffff), fc.nat(0xffffffff)));
  fc.assert(
    fc.property(fc.array(write, { size: "large" }), (writes) => {
      const [saved, restored] = [plugIn(), plugIn()];
      for (const [offset, size, value] of writes) saved.pci.write(offset, size, value);
      restored.pci.restore(structuredClone(saved.pci.state));
      expect(restored.pci.state).toEqual(saved.pci.state);
      const covered = ({ memory }) => memory.ranges.map(({ start, end }) => [start, end]);
      expect(covered(restored)).toEqual(covered(saved));
    }),
    { seed: 1, numRuns: 20 },
  );
});
