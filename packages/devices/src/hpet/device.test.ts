import { expect, test } from "vitest";
import { checkAgainstRandomGuest, probeLine, range, readMemory, testBench, writeMemory } from "../test-support.js";
import { Hpet } from "./device.js";

const BASE = 0xfed0_0000;
const create = (bench, pin = probeLine()) =>
  new Hpet({
    ...bench,
    isaInterrupt: (irq) => (irq === 0 ? bench.interrupt : probeLine()),
    ioApicInterrupt: (number) => (number === 22 ? pin : probeLine()),
  });

function setUp() {
  const [bench, pin] = [testBench(), probeLine()];
  const hpet = create(bench, pin);
  const read = (offset) => readMemory(bench.memory, BASE + offset);
  const write = (offset, ...values) => values.forEach((value) => writeMemory(bench.memory, BASE + offset, value));
  return { ...bench, hpet, pin, read, write };
}

test("counts at 100 MHz while it is switched on", () => {
  const { clock, read, write } = setUp();
  clock.advance(500);
  write(0xf0, 0xffff_fff0);
  write(0x10, 1);
  clock.advance(1000);
  write(0x10, 0);
  clock.advance(1000);
  expect([read(0x04), read(0xf0), read(0xf4)]).toEqual([10_000_000, 84, 1]);
});

test("takes the PIT's place with a periodic timer, and lets the PIT rest", () => {
  const { clock, interrupt, hpet, read, write } = setUp();
  const pitLine = probeLine();
  let pitFired = false;
  hpet.replaceableLine(pitLine).set(true);
  hpet
    .replaceableClock()
    .createTimer(() => (pitFired = true))
    .arm(5);
  write(0x100, 0x14c);
  write(0x108, 50_000, 100_000);
  write(0x10, 3);
  clock.advance(10_000_000);
  expect([interrupt.edges, read(0x108), pitLine.high, pitFired]).toEqual([10, 1_050_000, false, false]);
  write(0x10, 0);
  clock.advance(1);
  expect([pitLine.high, pitFired]).toEqual([true, true]);
});

test("holds a level-triggered interrupt until it is acknowledged", () => {
  const { clock, pin, read, write } = setUp();
  write(0x140, (22 << 9) | 0x106);
  write(0x148, 100);
  write(0x10, 1);
  clock.advance(999);
  expect(pin.high).toBe(false);
  clock.advance(1);
  expect([pin.high, read(0x20)]).toEqual([true, 4]);
  write(0x20, 4);
  expect(pin.high).toBe(false);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(
    create,
    [0x10, 0x10, 0x20, 0xf0, 0xf4, ...range(0x100, 4, 4), 0x160].map((at) => BASE + at),
  );
});
