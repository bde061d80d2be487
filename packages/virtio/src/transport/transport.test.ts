import { createGuestErrorLog } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BAR, ringsOf, testDriver } from "../test-support.js";
import { VirtioMmio } from "./mmio.js";

const [TABLE, AVAILABLE, USED] = ringsOf(0);
const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
const NEEDS_RESET = 64;
const DATA = 0x100000;

/** Copies each request's bytes to its answer: at once on queue 0, and when told to on queue 1. */
function echoDevice(link) {
  const answer = (request) => request.complete(request.write(0, request.read(0, 4096)));
  const takeAll = (then) => (queue) => {
    for (let request; (request = queue.take());) then(request);
  };
  link.addQueue(8, takeAll(answer));
  const slow = link.addQueue(
    8,
    takeAll(() => device.state.taken++),
  );
  const config = Uint8Array.of(1, 2, 3, 4);
  const device = {
    ...{ deviceId: 9, features: [3], link, slow, answer },
    unit: defineUnit({ name: "echo", version: 2, fields: { taken: { type: "u32", since: 2, whenAbsent: 0 } } }),
    state: { taken: 0 },
    readConfig: () => config,
    writeConfig: (offset, bytes) => config.set(bytes, offset),
    reset: () => (device.state = { taken: 0 }),
  };
  return device;
}
const start = (features) => testDriver(echoDevice).start(features);
const text = (words) => Buffer.from(words);

describe("a queue", () => {
  test("ignores where a chain is cut, and keeps working when its indices wrap", () => {
    const driver = start();
    expect(String(driver.send(0, ["ab", "", "cde"].map(text), [1, 0, 3, 5]).answer())).toBe("abcde");
    driver.writeDescriptor(TABLE, 0, [DATA, 1, 0]);
    for (let count = 0; count < 65540; count++) driver.offer(0, 0);
    expect(driver.ram.readUInt16LE(USED + 2)).toBe(5);
  });

  test("interrupts until the status is read, unless the driver declines", () => {
    const driver = start();
    driver.send(0, [text("a")]);
    expect([driver.interrupt.high, driver.acknowledge(), driver.interrupt.high]).toEqual([true, 1, false]);
    driver.ram.writeUInt16LE(1, AVAILABLE);
    driver.send(0, [text("a")]);
    expect(driver.interrupt.high).toBe(false);
  });

  test("with the event index, interrupts at that entry only, and asks for the next notification", () => {
    const driver = start([29]);
    driver.ram.writeUInt16LE(2, AVAILABLE + 4 + 2 * 8);
    expect([0, 1, 2, 3].map(() => (driver.send(0, [text("a")]), driver.acknowledge()))).toEqual([0, 0, 1, 0]);
    expect(driver.ram.readUInt16LE(USED + 4 + 8 * 8)).toBe(4);
  });

  test("completes requests later, in any order, across a save", async () => {
    const driver = start();
    const sent = ["one", "two"].map((word) => driver.send(1, [text(word)], [3]));
    const [stale] = driver.device.slow.pending;
    await driver.saveAndRestore();
    driver.device.answer(stale);
    driver.device.answer(driver.device.slow.pending[1]);
    expect(sent.map((request) => request.answer()?.toString())).toEqual([undefined, "two"]);
    driver.device.answer(driver.device.slow.pending[0]);
    expect([String(sent[0].answer()), driver.device.state.taken]).toEqual(["one", 2]);
  });

  test("leaves memory alone after a reset, and while it is no bus master", () => {
    const driver = start();
    const sent = driver.send(1, [text("a")], [1]);
    const [request] = driver.device.slow.pending;
    driver.start();
    driver.device.answer(request);
    expect([request.isPending, ...sent.written()]).toEqual([false, 0xee]);
    driver.card.pci.write(4, 2, 2);
    const waiting = driver.send(0, [text("b")], [1]);
    expect(waiting.answer()).toBeUndefined();
    driver.card.pci.write(4, 2, 6);
    expect(String(waiting.answer())).toBe("b");
  });

  // prettier-ignore
  test.each([
    ["loops", [[DATA, 1, NEXT, 0]]],
    ["past the end", [[DATA, 1, NEXT, 8]]],
    ["not in RAM", [[BAR + 0x1000, 4, WRITE]]],
    ["not in RAM", [[2n ** 64n - 1n, 2, 0]]],
    ["not in RAM", [[DATA, 0xffffffff, 0]]],
    ["follows a writable", [[DATA, 1, WRITE | NEXT, 1], [DATA, 1, 0]]],
    ["refers to another", [[TABLE, 16, INDIRECT]]],
    ["both indirect and chained", [[DATA, 16, INDIRECT | NEXT]]],
    ["has 17 bytes", [[DATA, 17, INDIRECT]]],
    ["past the end", [[DATA, 0, INDIRECT]]],
  ])("needs a reset after a chain that is refused with '%s'", (problem, descriptors) => {
    const driver = start();
    descriptors.forEach((descriptor, index) => driver.writeDescriptor(TABLE, index, descriptor));
    driver.offer(0, 0);
    expect(driver.reports).toEqual([expect.stringContaining(problem)]);
    expect([driver.status() & NEEDS_RESET, driver.acknowledge()]).toEqual([NEEDS_RESET, 2]);
    expect(driver.send(0, [text("a")], [1]).answer()).toBeUndefined();
    expect(String(driver.start().send(0, [text("a")], [1]).answer())).toBe("a");
  });

  test("refuses a descriptor that it still has", () => {
    const driver = start();
    driver.send(1, [text("a")]);
    driver.offer(1, 0);
    expect(driver.reports).toEqual([expect.stringContaining("still has it")]);
  });
});

describe("the PCI transport", () => {
  test("accepts only features that it offered", () => {
    expect([start([3]).status(), start([4]).status()]).toEqual([15, 7]);
  });

  test("reaches its registers through the configuration window", () => {
    const { card } = start();
    let at = card.pci.read(0x34, 1);
    while (card.pci.read(at + 3, 1) !== 5) at = card.pci.read(at + 1, 1);
    card.pci.write(at + 8, 4, 0x3002);
    card.pci.write(at + 12, 4, 2);
    expect(card.pci.read(at + 16, 2)).toBe(0x0403);
    card.pci.write(at + 16, 2, 0x0908);
    expect([...card.device.readConfig()]).toEqual([1, 2, 8, 9]);
  });

  test("survives random registers and rings, and can then be saved", async () => {
    const value = fc.oneof(fc.nat(16), fc.nat(0xffff), fc.nat(0xffffffff));
    const step = fc.tuple(fc.constantFrom("register", "ring", "ring", "offer"), fc.nat(0x3f), value);
    const driver = start();
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 80 }), async (steps) => {
        driver.start([29]);
        for (const [kind, place, word] of steps) {
          if (kind === "register") driver.write(place & ~1, word & 0xffff, 2);
          else if (kind === "ring") driver.ram.writeUInt32LE(word, ringsOf(place & 1)[0] + 4 * (place >> 1));
          else driver.offer(place & 1, word % 9);
        }
        const before = structuredClone(driver.card.state);
        await driver.saveAndRestore();
        expect(driver.card.state).toEqual(before);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

test("the MMIO transport brings a device up and serves a request", () => {
  const { memory, ram, writeDescriptor } = testDriver(echoDevice);
  const levels = [];
  const interrupt = { set: (high) => levels.push(high) };
  new VirtioMmio({ memory, address: BAR, interrupt, log: createGuestErrorLog() }, echoDevice);
  const { handler } = memory.rangeAt(BAR);
  const write = (pairs) => pairs.forEach(([offset, value]) => handler.write(offset, 4, value));
  expect([0, 4, 8, 0x34, 0x100].map((offset) => handler.read(offset, 4))).toEqual([0x74726976, 2, 9, 8, 0x04030201]);
  // prettier-ignore
  write([[0x24, 1], [0x20, 1], [0x70, 11], [0x38, 4], [0x80, TABLE], [0x90, AVAILABLE], [0xa0, USED], [0x44, 1], [0x70, 15]]);
  ram.write("hi", DATA);
  writeDescriptor(TABLE, 0, [DATA, 2, NEXT, 1]);
  writeDescriptor(TABLE, 1, [DATA + 2, 2, WRITE]);
  ram.writeUInt16LE(1, AVAILABLE + 2);
  handler.write(0x50, 4, 0);
  expect([ram.toString("latin1", DATA, DATA + 4), handler.read(0x60, 4)]).toEqual(["hihi", 1]);
  handler.write(0x64, 4, 1);
  expect(levels).toEqual([true, false]);
});
