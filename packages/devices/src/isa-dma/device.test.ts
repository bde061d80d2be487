import { expect, test, vi } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { IsaDma } from "./device.js";

function setUp() {
  const bench = testBench();
  const ram = bench.memory.allocate("ram", 0x40000);
  bench.memory.map(0, ram);
  return { ...bench, ram: ram.bytes, dma: new IsaDma(bench) };
}

test("a single transfer wraps within its page, stops at its count and masks the channel", () => {
  const { outb, inb, ram, dma } = setUp();
  const [channel, onReady] = [dma.channel(2), vi.fn()];
  channel.onReady(onReady);
  outb(0x0b, 0x46);
  outb(0x04, 0xff, 0xff);
  outb(0x05, 2, 0);
  outb(0x81, 1);
  outb(0x0a, 2, 2);
  expect(onReady).toHaveBeenCalledOnce();
  expect(channel.write(Uint8Array.of(1, 2, 3, 4))).toEqual({ bytesMoved: 3, terminalCount: true });
  expect([ram[0x1ffff], ...ram.subarray(0x10000, 0x10003)]).toEqual([1, 2, 3, 0]);
  expect([channel.ready, inb(0x08), inb(0x08), inb(0x05), inb(0x05)]).toEqual([false, 4, 0, 0xff, 0xff]);
});

test("an auto-initialising 16-bit channel goes round in words", () => {
  const { outb, ram, dma } = setUp();
  ram.set([1, 2, 3, 4], 0x20020);
  outb(0xd6, 0x59);
  outb(0xc4, 0x10, 0);
  outb(0xc6, 1, 0);
  outb(0x8b, 3);
  outb(0xd4, 1);
  const target = new Uint8Array(7);
  expect(dma.channel(5).read(target)).toEqual({ bytesMoved: 6, terminalCount: true });
  expect([...target]).toEqual([1, 2, 3, 4, 1, 2, 0]);
});

test("survives a random guest, and follows from its state", () => {
  const places = [...range(0, 16), ...range(0xc0, 16, 2), 0x81, 0x8b];
  return checkAgainstRandomGuest(
    (bench) => new IsaDma(bench),
    places,
    (dma, n) => dma.channel(n & 7).read(new Uint8Array(n % 300)),
  );
});
