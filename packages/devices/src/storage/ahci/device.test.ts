import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, readMemory, testBench, writeMemory } from "../../test-support.js";
import { addRam, restore, testPort } from "../test-support.js";
import { Ahci } from "./device.js";

const BAR = 0xe000_0000;
const PORT = {
  status: BAR + 0x110,
  command: BAR + 0x118,
  taskFile: BAR + 0x120,
  active: BAR + 0x134,
  issue: BAR + 0x138,
};

function setUp(bench = testBench()) {
  const { memory } = bench;
  const disk = testPort(2 ** 16);
  const ram = addRam(bench);
  const ahci = new Ahci(bench, { log: bench.log, drives: [{ kind: "disk", port: disk, serial: "A" }] });
  const [read, write] = [(at) => readMemory(memory, at), (at, value) => writeMemory(memory, at, value)];
  ahci.pci.write(0x24, 4, BAR);
  ahci.pci.write(4, 2, 6);
  for (const [offset, value] of Object.entries({ 4: 2, 0x108: 0x400, 0x114: -1, 0x118: 0x11 }))
    write(BAR + +offset, value);
  /** A command for one sector. */
  function prepare(slot, code, sector, address, length = 512) {
    const table = 0x1000 + 0x100 * slot;
    ram.set([5, 0, 1, 0], 32 * slot);
    ram.writeUInt32LE(table, 32 * slot + 8);
    ram.set([0x27, 0x80, code, 1, sector, 0, 0, 0x40, 0, 0, 0, 0, code >> 4 === 6 ? slot << 3 : 1], table);
    ram.set(new Uint8Array(Uint32Array.of(address, 0, 0, length - 1).buffer), table + 0x80);
  }
  return { ahci, disk, ram, read, write, prepare, interrupt: bench.interrupt };
}

test("queued commands are accepted at once, and complete after a restore", () => {
  const { ahci, disk, ram, read, write, prepare, interrupt } = setUp();
  ram.fill(9, 0x9000, 0x9200);
  prepare(0, 0x60, 3, 0x8000);
  prepare(31, 0x61, 5, 0x9000);
  for (const register of [PORT.active, PORT.issue]) write(register, 0x8000_0001);
  write(PORT.status, -1);
  expect([read(PORT.issue), read(PORT.active), interrupt.high]).toEqual([0, 0x8000_0001, false]);
  restore(ahci);
  disk.serve();
  expect([disk.served, read(PORT.active), interrupt.high]).toEqual([["read", "write"], 0, true]);
  expect(ram.subarray(0x8000, 0x8200)).toEqual(disk.bytes.subarray(3 * 512, 4 * 512));
  expect(disk.bytes.subarray(5 * 512, 6 * 512)).toEqual(Buffer.alloc(512, 9));
});

test("a failed command halts the port until the guest restarts it", () => {
  const { disk, read, write, prepare } = setUp();
  prepare(0, 0x25, 200, 0x8000);
  prepare(1, 0x25, 1, 0x8000);
  write(PORT.issue, 3);
  expect([read(PORT.taskFile), read(PORT.status) >> 30, read(PORT.issue), disk.waiting.size]).toEqual([
    0x1051, 1, 3, 0,
  ]);
  for (const value of [0x10, 0x11]) write(PORT.command, value);
  write(PORT.issue, 2);
  disk.serve();
  expect([read(PORT.taskFile), read(PORT.issue)]).toEqual([0x50, 0]);
});

test("DMA into the controller's own registers comes to an end", () => {
  const { disk, write, prepare } = setUp();
  disk.bytes.set(new Uint8Array(Uint32Array.of(0, 0, 0, 0, 0, 0, 0x11, 0, 0, 0, 0, 0, 0, 0, -1).buffer));
  for (const slot of range(0, 32)) prepare(slot, slot ? 0xec : 0x25, 0, slot ? PORT.issue : BAR + 0x100);
  write(PORT.issue, -1);
  disk.serve();
  expect(disk.waiting.size).toBe(0);
});

test("survives a random guest", () => {
  const create = (bench) => setUp(bench).ahci;
  return checkAgainstRandomGuest(create, [
    ...range(BAR, 5, 4),
    ...range(BAR + 0x110, 12, 4),
    PORT.issue + 1,
    BAR + 0x1b8,
  ]);
});
