import { expect, test } from "vitest";
import { checkAgainstRandomGuest, testBench } from "../test-support.js";
import { SystemControl } from "./device.js";

test("port 0x92 drives A20 and the reset line", () => {
  const bench = testBench();
  new SystemControl(bench);
  bench.outb(0x92, 0);
  expect([bench.memory.a20Enabled, bench.inb(0x92), bench.events]).toEqual([false, 0, []]);
  bench.outb(0x92, 3);
  expect([bench.memory.a20Enabled, bench.inb(0x92), bench.events]).toEqual([true, 2, ["reset"]]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest((bench) => new SystemControl(bench), [0x92]);
});
