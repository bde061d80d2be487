import { expect, test } from "vitest";
import { checkAgainstRandomGuest, testBench } from "../test-support.js";
import { Rtc } from "./device.js";

const create = ({ ports, clock, interrupt }) =>
  new Rtc({ ports, clock, interrupt, dateMs: Date.UTC(2024, 1, 28, 23, 59, 58) });

function setUp() {
  const bench = testBench();
  const rtc = create(bench);
  const get = (index) => (bench.outb(0x70, index), bench.inb(0x71));
  const set = (index, value) => bench.ports.write(0x70, 2, index | (value << 8));
  const date = () => [0x32, 9, 8, 7, 4, 2, 0].map((index) => get(index).toString(16).padStart(2, "0")).join("");
  return { ...bench, rtc, get, set, date };
}

test("runs into a leap day, and warns of each update", () => {
  const { clock, get, date } = setUp();
  clock.advance(2e9 - 100_000);
  expect([date(), get(0x0a)]).toEqual(["20240228235959", 0xa6]);
  clock.advance(100_000);
  expect([date(), get(6), get(0x0a)]).toEqual(["20240229000000", 5, 0x26]);
});

test("shows binary and twelve-hour time", () => {
  const { get, set } = setUp();
  set(0x0b, 0x04);
  expect([get(4), get(2)]).toEqual([0x80 | 11, 59]);
});

test("stands still while it is set, then keeps the new time through a reset", () => {
  const { clock, set, date, rtc } = setUp();
  set(0x0b, 0x82);
  Object.entries({ 0x32: 0x19, 9: 0x99, 8: 0x12, 7: 0x31 }).forEach(([index, value]) => set(Number(index), value));
  clock.advance(5e9);
  set(0x0b, 0x02);
  rtc.reset();
  clock.advance(2e9);
  expect(date()).toBe("20000101000000");
});

test("interrupts at the periodic rate when each interrupt is acknowledged", () => {
  const { clock, get, set, interrupt } = setUp();
  set(0x0b, 0x42);
  for (let step = 0; step < 4000; step++) {
    clock.advance(250_000);
    if (interrupt.high) expect(get(0x0c) & 0xc0).toBe(0xc0);
  }
  expect(interrupt.edges).toBe(1024);
});

test("the alarm rings at its second, in any hour", () => {
  const { clock, get, set, interrupt } = setUp();
  [
    [1, 0x03],
    [3, 0x00],
    [5, 0xff],
    [0x0b, 0x22],
  ].forEach(([index, value]) => set(index, value));
  clock.advance(5e9 - 1);
  expect(interrupt.high).toBe(false);
  clock.advance(1);
  expect([interrupt.high, get(0x0c) & 0xa0, interrupt.high]).toEqual([true, 0xa0, false]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(create, [0x70, 0x71], (rtc, n) => (rtc.state.index = n % 14));
});
