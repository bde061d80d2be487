import { expect, test } from "vitest";
import { checkAgainstRandomGuest, probeLine, testBench } from "../test-support.js";
import { KeyboardController } from "./device.js";

const create = (bench) =>
  new KeyboardController({ ...bench, keyboardInterrupt: bench.interrupt, mouseInterrupt: probeLine() });

test("passes its self-test", () => {
  const bench = testBench();
  const { outb, inb, interrupt } = bench;
  create(bench);
  outb(0x64, 0xaa);
  expect([inb(0x64) & 0x07, interrupt.high, inb(0x60), inb(0x64) & 1, interrupt.high]).toEqual([
    0x05,
    true,
    0x55,
    0,
    false,
  ]);
});

test("drives A20 and the reset line", () => {
  const bench = testBench();
  create(bench);
  bench.outb(0x64, 0xd1);
  bench.outb(0x60, 0xdd);
  bench.outb(0x64, 0xff);
  expect([bench.memory.a20Enabled, bench.events]).toEqual([false, []]);
  bench.outb(0x64, 0xfe);
  expect(bench.events).toEqual(["reset"]);
});

test("survives a random guest, and follows from its state", () => {
  return checkAgainstRandomGuest(
    (bench) => {
      // The gate's state belongs to port 0x92.
      const memory = {
        get a20Enabled() {
          return true;
        },
        set a20Enabled(_) {},
      };
      return create({ ...bench, memory });
    },
    [0x60, 0x64],
    ({ keyboard, mouse }, value) => {
      keyboard.sendScancodes([value, value >> 8]);
      mouse.move(value, -value, value >> 4);
      mouse.setButtons(value);
    },
  );
});
