import { createGuestErrorLog, GuestMemory, PortBus, VirtualClock } from "@vm/pdm";
import { SavedStateManager } from "@vm/ssm";
import fc from "fast-check";
import { expect } from "vitest";

export function probeLine() {
  const line = {
    high: false,
    edges: 0,
    set(high) {
      if (high && !line.high) line.edges++;
      line.high = high;
    },
  };
  return line;
}

/** All that a device can be wired to. */
export function testBench() {
  const ports = new PortBus();
  const reports = [];
  const events = [];
  let memory;
  return {
    ports,
    get memory() {
      return (memory ??= new GuestMemory(2 ** 21));
    },
    clock: new VirtualClock(),
    interrupt: probeLine(),
    log: createGuestErrorLog((message) => reports.push(message)),
    reports,
    events,
    requestReset: () => events.push("reset"),
    inb: (port) => ports.read(port, 1),
    outb: (port, ...bytes) => bytes.forEach((byte) => ports.write(port, 1, byte)),
  };
}

export function readMemory(memory, address, size = 4) {
  const bytes = Buffer.alloc(size);
  memory.read(address, bytes);
  return bytes.readUIntLE(0, size);
}

export function writeMemory(memory, address, value, size = 4) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value >>> 0);
  memory.write(address, bytes.subarray(0, size));
}

export const range = (first, count, step = 1) => Array.from({ length: count }, (_, index) => first + index * step);

/**
 * Random accesses and pauses never throw, and a second device that is given a copy of the state behaves as the first
 * from then on. `create` wires a device to a bench; `places` are ports, or addresses from 65,536 up.
 * @returns A promise that the device's unit holds every state that was met.
 */
export function checkAgainstRandomGuest(create, places, poke = (_device, _value) => {}) {
  const value = fc.oneof(
    fc.nat(0x3f),
    fc.nat(0xff),
    fc.nat(0xffff),
    fc.nat(0xffffffff),
    fc.nat(0xffffffff).map((n) => Math.imul(n, 0x9e3779b1) >>> 0),
  );
  const kind = fc.constantFrom("read", "write", "write", "write", "wait", "poke");
  const steps = fc.array(fc.tuple(kind, fc.constantFrom(...places), fc.constantFrom(1, 1, 2, 4, 4), value), {
    minLength: 60,
    maxLength: 120,
  });
  const perform = (bench, device, [action, place, size, value]) => {
    let result;
    if (action === "wait") bench.clock.advance(value % 3_000_000);
    else if (action === "poke") poke(device, value);
    else if (place < 0x10000) result = bench.ports[action](place, size, value);
    else
      result =
        action === "read" ? readMemory(bench.memory, place, size) : writeMemory(bench.memory, place, value, size);
    return [result, bench.interrupt.high];
  };
  const states = [];
  let unit;
  fc.assert(
    fc.property(steps, steps, (before, after) => {
      const [bench, twinBench] = [testBench(), testBench()];
      const [device, twin] = [create(bench), create(twinBench)];
      unit = device.unit;
      for (const [index, step] of before.entries()) {
        perform(bench, device, step);
        if (index % 8 === 0) states.push(structuredClone(device.state));
      }
      twinBench.clock.advance(bench.clock.now());
      twin.state = structuredClone(device.state);
      twin.resynchronize();
      expect(after.map((step) => perform(twinBench, twin, step))).toEqual(
        after.map((step) => perform(bench, device, step)),
      );
      expect(twin.state).toEqual(device.state);
    }),
    { seed: 1, numRuns: 12 },
  );
  return checkUnit(unit, states);
}

async function checkUnit(unit, states) {
  const manager = new SavedStateManager();
  const loaded = [];
  manager.register({
    name: "device",
    version: unit.version,
    save: (writer) => states.forEach((state) => unit.write(writer, state)),
    load: (reader) => states.forEach(() => loaded.push(unit.read(reader))),
  });
  await manager.load(await manager.saveToBytes());
  expect(loaded).toEqual(states);
}
