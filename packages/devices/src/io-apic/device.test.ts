import { expect, test } from "vitest";
import { ApicBus } from "../local-apic/bus.js";
import { checkAgainstRandomGuest, readMemory, testBench, writeMemory } from "../test-support.js";
import { IoApic } from "./device.js";

function setUp() {
  const { memory } = testBench();
  const bus = new ApicBus();
  const vectors = [];
  bus.members.push({
    isAddressedBy: ({ destination }) => destination === 3,
    receive: ({ vector }) => vectors.push(vector),
  });
  const ioApic = new IoApic({ memory, bus });
  const get = (index) => (writeMemory(memory, 0xfec0_0000, index), readMemory(memory, 0xfec0_0010));
  const set = (index, value) => (writeMemory(memory, 0xfec0_0000, index), writeMemory(memory, 0xfec0_0010, value));
  set(0x19, 3 << 24);
  return { ioApic, bus, vectors, get, set };
}

test("sends each rising edge of an unmasked pin", () => {
  const { ioApic, vectors, get, set } = setUp();
  ioApic.setInput(4, true);
  set(0x18, 0x31);
  for (const level of [false, true, true, false, true]) ioApic.setInput(4, level);
  expect([vectors, get(1)]).toEqual([[0x31, 0x31], 0x170020]);
});

test("sends a level once for each EOI, until it is released", () => {
  const { ioApic, bus, vectors, get, set } = setUp();
  ioApic.setInput(4, true);
  set(0x18, 0x8031);
  for (const level of [false, true]) ioApic.setInput(4, level);
  expect([vectors.length, get(0x18)]).toEqual([1, 0xc031]);
  bus.onEndOfInterrupt(0x31);
  ioApic.setInput(4, false);
  bus.onEndOfInterrupt(0x31);
  expect([vectors.length, get(0x18)]).toEqual([2, 0x8031]);
});

test("survives a random guest, and follows from its state", () => {
  const create = ({ memory }) => new IoApic({ memory, bus: new ApicBus() });
  return checkAgainstRandomGuest(create, [0xfec0_0000, 0xfec0_0010, 0xfec0_0040], (ioApic, n) =>
    ioApic.setInput(n % 24, (n & 32) > 0),
  );
});
