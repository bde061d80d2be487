import { expect, test } from "vitest";
import { checkAgainstRandomGuest, range, readMemory, testBench, writeMemory } from "../test-support.js";
import { I440fx } from "./device.js";

const create = (bench) => new I440fx(bench, bench.memory.allocate("ram", 2 ** 20 + 4096));

test("the PAM registers switch a segment between ROM, RAM and read-only RAM", () => {
  const bench = testBench();
  const { memory } = bench;
  const rom = memory.allocate("rom", 4096);
  rom.bytes[0] = 0xaa;
  memory.map(0xc_4000, rom, { readOnly: true });
  const bridge = create(bench);
  const afterWriting = (pam, value) => {
    bridge.pci.write(0x5a, 1, pam);
    writeMemory(memory, 0xc_4000, value, 1);
    return readMemory(memory, 0xc_4000, 1);
  };
  expect([afterWriting(0x03, 1), afterWriting(0x30, 2), afterWriting(0x10, 3)]).toEqual([0xaa, 2, 2]);
  bridge.reset();
  expect([readMemory(memory, 0xc_4000, 1), memory.rangeAt(0xa_0000)]).toEqual([0xaa, undefined]);
});

test("survives a random guest, and follows from its state", () => {
  const withConfigPorts = (bench) => {
    const bridge = create(bench);
    bench.ports.map(0, 256, bridge.pci);
    return bridge;
  };
  return checkAgainstRandomGuest(withConfigPorts, range(0x58, 8));
});
