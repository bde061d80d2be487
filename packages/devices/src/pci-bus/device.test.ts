import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { PciBus } from "./device.js";

test("reaches the addressed function of bus 0, and nothing else", () => {
  const bench = testBench();
  new PciBus(bench).attach(3, 1, { read: (offset) => offset, write() {} });
  const read = (address) => (bench.ports.write(0xcf8, 4, address), bench.inb(0xcfe));
  expect([0x8000_1940, 0x0000_1940, 0x8001_1940, 0x8000_1840].map(read)).toEqual([0x42, 0xff, 0xff, 0xff]);
});

test("only a byte written to port 0xCF9 resets", () => {
  const bench = testBench();
  new PciBus(bench);
  bench.ports.write(0xcf8, 4, 0x8000_0600);
  bench.outb(0xcf9, 0x02);
  expect(bench.events).toEqual([]);
  bench.outb(0xcf9, 0x06);
  expect([bench.events, bench.ports.read(0xcf8, 4)]).toEqual([["reset"], 0x8000_0600]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest((bench) => new PciBus(bench), range(0xcf8, 8));
});
