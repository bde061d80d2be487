import { expect, test, vi } from "vitest";
import { checkAgainstRandomGuest, probeLine, range, readMemory, testBench, writeMemory } from "../test-support.js";
import { ApicBus } from "./bus.js";
import { LocalApic } from "./device.js";

const PAGE = 0xfee0_0000;

function create({ memory, clock, log, interrupt }, bus = new ApicBus(), signals = {}) {
  const processor = { setInterruptLine: interrupt.set, raiseNmi() {}, init() {}, startup() {}, ...signals };
  return new LocalApic({ bus, memory, clock, log, processor, pic: { acknowledge: () => 0x08 } });
}

function setUp(count = 1) {
  const bench = testBench();
  const bus = new ApicBus();
  const cpus = range(0, count).map((index) => {
    const [interrupt, signals] = [probeLine(), { raiseNmi: vi.fn(), init: vi.fn(), startup: vi.fn() }];
    const apic = create({ ...bench, interrupt }, bus, signals);
    const get = (offset) => ((bus.activeProcessor = index), readMemory(bench.memory, PAGE + offset));
    const set = (offset, value) => ((bus.activeProcessor = index), writeMemory(bench.memory, PAGE + offset, value));
    const send = (destination, command) => (set(0x310, destination << 24), set(0x300, command));
    set(0xf0, 0x1ff);
    return { apic, interrupt, signals, get, set, send };
  });
  return { ...bench, ...cpus[0], cpus, bus };
}

test("delivers by priority class, above the task priority and what is in service", () => {
  const { apic, interrupt, get, set, send } = setUp();
  apic.taskPriority = 0x40;
  for (const vector of [0x41, 0x51, 0x52]) send(0, 0x40000 | vector);
  expect([apic.acknowledge(), interrupt.high, get(0xa0), get(0x120)]).toEqual([0x52, false, 0x50, 1 << 0x12]);
  set(0xb0, 0);
  expect(apic.acknowledge()).toBe(0x51);
  set(0xb0, 0);
  expect([interrupt.high, apic.acknowledge()]).toEqual([false, 0xff]);
  set(0x80, 0);
  expect(apic.acknowledge()).toBe(0x41);
});

test("the timer ticks each nanosecond over its divider, once or periodically", () => {
  const { apic, clock, interrupt, get, set } = setUp();
  set(0x3e0, 0x3);
  set(0x320, 0xec);
  set(0x380, 10_000);
  clock.advance(16 * 9_999);
  expect([get(0x390), interrupt.high]).toEqual([1, false]);
  clock.advance(16);
  expect([get(0x390), apic.acknowledge(), clock.nextDeadlineNs]).toEqual([0, 0xec, Infinity]);
  set(0x320, 0x200ec);
  set(0x380, 10_000);
  clock.advance(16 * 32_500);
  expect(get(0x390)).toBe(7_500);
});

test("an expiry under the mask is lost", () => {
  const { clock, interrupt, set } = setUp();
  set(0x380, 100);
  clock.advance(1000);
  set(0x320, 0xec);
  clock.advance(1e6);
  expect(interrupt.high).toBe(false);
});

test.each([
  { name: "physical", destination: 2, command: 0x30, reached: [2] },
  { name: "broadcast", destination: 0xff, command: 0x30, reached: [0, 1, 2, 3] },
  { name: "all but self", destination: 0, command: 0xc0030, reached: [1, 2, 3] },
  { name: "flat", destination: 0x10, command: 0x830, reached: [0, 1] },
  { name: "cluster", destination: 0x22, command: 0x830, reached: [3], model: 0x0fffffff },
  { name: "lowest priority", destination: 0x03, command: 0x930, reached: [3] },
])("$name addressing", ({ destination, command, reached, model = 0xffffffff }) => {
  const { cpus, send } = setUp(4);
  cpus.forEach(({ set }, index) => {
    set(0xe0, model);
    set(0xd0, [0x11, 0x12, 0x21, 0x22][index] << 24);
    set(0x80, 3 - index);
  });
  send(destination, command);
  expect(range(0, 4).filter((index) => cpus[index].interrupt.high)).toEqual(reached);
});

test("INIT, start-up and NMI reach the processor, and INIT clears its APIC", () => {
  const { cpus, send } = setUp(2);
  for (const command of [0xc500, 0x8500, 0x699, 0x400]) send(1, command);
  const { signals, get } = cpus[1];
  expect([signals.init, signals.startup, signals.raiseNmi].map(({ mock }) => mock.calls)).toEqual([
    [[]],
    [[0x99]],
    [[]],
  ]);
  expect([get(0xf0), get(0x20)]).toEqual([0xff, 1 << 24]);
});

test("the PIC gets through as ExtINT, or while the APIC is switched off", () => {
  const { apic, interrupt, set, get } = setUp();
  apic.setLint0(true);
  expect(interrupt.high).toBe(false);
  set(0x350, 0x700);
  expect([interrupt.high, apic.acknowledge()]).toEqual([true, 0x08]);
  apic.baseRegister = 0xfee0_0100n;
  expect([interrupt.high, get(0x30)]).toEqual([true, 0xffffffff]);
});

test("an illegal vector is an error, even as the error's own vector", () => {
  const { get, set, send, interrupt } = setUp();
  set(0x370, 0x01);
  send(0, 0x02);
  set(0x280, 0);
  expect([get(0x280), interrupt.high]).toEqual([0x60, false]);
});

test("survives a random guest, and follows from its state", () => {
  const registers = [0x20, 0x80, 0xb0, 0xd0, 0xe0, 0xf0, 0xf0, 0x110, 0x210, 0x280, ...range(0x300, 10, 16), 0x3e0];
  return checkAgainstRandomGuest(
    create,
    registers.map((offset) => PAGE + offset),
    (apic, n) => (n & 2 ? apic.acknowledge() : apic.setLint0((n & 1) > 0)),
  );
});
