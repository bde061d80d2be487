import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { Piix4Power } from "./device.js";

function create(bench) {
  const power = new Piix4Power(bench, { ...bench, powerOff: () => bench.events.push("off") });
  power.pci.write(0x40, 4, 0x600);
  power.pci.write(0x80, 1, 1);
  return power;
}

test("the timer counts 3,579,545 a second in 24 bits, and can interrupt as its top bit turns", () => {
  const bench = testBench();
  const { ports, clock, interrupt } = bench;
  create(bench);
  bench.outb(0xb2, 0xf1);
  ports.write(0x602, 2, 1);
  clock.advance(2e9 + 1);
  expect([ports.read(0x608, 4), interrupt.high]).toEqual([2 * 3_579_545, false]);
  clock.advance(3e9);
  expect([ports.read(0x608, 4), interrupt.high]).toEqual([5 * 3_579_545 - 2 ** 24, true]);
});

test("the power button interrupts in ACPI mode until its status is cleared", () => {
  const bench = testBench();
  const power = create(bench);
  bench.ports.write(0x602, 2, 0x100);
  power.pressPowerButton();
  expect(bench.interrupt.high).toBe(false);
  bench.outb(0xb2, 0xf1);
  expect([bench.interrupt.high, bench.ports.read(0x600, 2)]).toEqual([true, 0x100]);
  bench.ports.write(0x600, 2, 0x100);
  expect(bench.interrupt.high).toBe(false);
});

test("sleep type 0 powers off, and the others are reported", () => {
  const bench = testBench();
  create(bench);
  for (const control of [0x0001, 0x2400, 0x2000]) bench.ports.write(0x604, 2, control);
  expect([bench.events, bench.reports]).toEqual([["off"], [expect.stringContaining("sleep type 1")]]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(create, [0xb2, ...range(0x600, 12)], (power) => power.pressPowerButton());
});
