import { expect, test } from "vitest";
import { checkAgainstRandomGuest, testBench } from "../test-support.js";
import { Pic } from "./device.js";

const create = ({ ports, interrupt }) => new Pic({ ports, output: interrupt });

function setUp(icw4 = 1) {
  const bench = testBench();
  const pic = create(bench);
  bench.outb(0x20, 0x11);
  bench.outb(0x21, 0x20, 4, icw4);
  bench.outb(0xa0, 0x11);
  bench.outb(0xa1, 0x28, 2, icw4);
  const pulse = (...irqs) => irqs.forEach((irq) => [true, false].forEach((level) => pic.setInput(irq, level)));
  return { ...bench, pic, pulse };
}

test("serves by priority, with the slave in the place of IRQ 2, and holds lower requests until the EOI", () => {
  const { pic, pulse, interrupt, outb } = setUp();
  pulse(4, 12, 1);
  const served = [];
  while (interrupt.high) {
    served.push(pic.acknowledge());
    expect(interrupt.high).toBe(false);
    outb(0xa0, 0x20);
    outb(0x20, 0x20);
  }
  expect(served).toEqual([0x21, 0x2c, 0x24]);
});

test("a masked request waits, and one that has gone gives the spurious vector", () => {
  const { pic, pulse, interrupt, outb, inb } = setUp();
  outb(0x21, 0x08);
  pulse(3);
  expect([interrupt.high, inb(0x20), pic.acknowledge()]).toEqual([false, 0x08, 0x27]);
  outb(0x21, 0);
  expect(pic.acknowledge()).toBe(0x23);
  outb(0x20, 0x0b);
  expect(inb(0x20)).toBe(0x08);
});

test("a level-triggered input asks again until it is released", () => {
  const { pic, interrupt, outb, inb } = setUp(3);
  outb(0x4d0, 0xff, 0xff);
  expect(inb(0x4d0)).toBe(0xf8);
  pic.setInput(5, true);
  expect([pic.acknowledge(), pic.acknowledge()]).toEqual([0x25, 0x25]);
  pic.setInput(5, false);
  expect(interrupt.high).toBe(false);
});

test("rotates, polls, and lets lower requests through in special mask mode", () => {
  const { pic, pulse, outb, inb } = setUp();
  outb(0x20, 0xc4);
  pulse(0, 5);
  outb(0x20, 0x0c);
  expect(inb(0x20)).toBe(0x85);
  outb(0x21, 0x20);
  outb(0x20, 0x68);
  expect(pic.acknowledge()).toBe(0x20);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(create, [0x20, 0x21, 0xa0, 0xa1, 0x4d0], (pic, n) =>
    n & 32 ? pic.acknowledge() : pic.setInput(n & 15, (n & 16) > 0),
  );
});
