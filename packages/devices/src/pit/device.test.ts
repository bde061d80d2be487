import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, testBench } from "../test-support.js";
import { Pit } from "./device.js";

const ticks = (count) => Math.ceil((count * 1e9) / 1_193_182) + 1;

function setUp() {
  const bench = testBench();
  new Pit(bench);
  return bench;
}

test.each([
  { control: 0x30, edges: 1 },
  { control: 0x32, edges: 0 },
  { control: 0x34, edges: 100 },
  { control: 0x36, edges: 100 },
  { control: 0x38, edges: 1 },
])("control word $control interrupts $edges times in a second", ({ control, edges }) => {
  const { outb, clock, interrupt } = setUp();
  outb(0x43, control);
  outb(0x40, 11931 & 0xff, 11931 >> 8);
  interrupt.edges = 0;
  clock.advance(1e9);
  expect(interrupt.edges).toBe(edges);
});

test("a latched count holds still, and read-back gives the status first", () => {
  const { outb, inb, clock } = setUp();
  outb(0x43, 0x34);
  outb(0x40, 0x00, 0x10);
  clock.advance(ticks(0x100));
  outb(0x43, 0xc2);
  clock.advance(ticks(0x100));
  expect(range(0, 5).map(() => inb(0x40))).toEqual([0xb4, 0x00, 0x0f, 0x00, 0x0e]);
});

test("counts in BCD", () => {
  const { outb, inb, clock } = setUp();
  outb(0x43, 0x31);
  outb(0x40, 0x00, 0x10);
  clock.advance(ticks(1));
  expect([inb(0x40), inb(0x40)]).toEqual([0x99, 0x09]);
});

test("port 0x61 gates counter 2 and shows its output", () => {
  const { outb, inb, clock } = setUp();
  outb(0x43, 0xb0);
  outb(0x42, 100, 0);
  clock.advance(ticks(500));
  outb(0x61, 1);
  clock.advance(ticks(99));
  expect(inb(0x61) & 0x21).toBe(0x01);
  clock.advance(ticks(1));
  expect(inb(0x61) & 0x21).toBe(0x21);
});

test("survives a random guest, and follows from its state", () => {
  const create = (bench) => {
    const pit = new Pit(bench);
    const write = (frames) => expect(frames.length).toBeLessThan(2000); // Little more than 10 ms at a time.
    pit.connectSpeaker({ openOutput: () => ({ write, close() {} }) });
    return pit;
  };
  return checkAgainstRandomGuest(create, [...range(0x40, 4), 0x61]);
});
