import { PciFunction } from "@vm/pdm";
import { expect, test } from "vitest";
import { prepareBoot } from "./boot.js";
import { checkConfig } from "./config.js";
import { createNodeHost } from "./node/index.js";
import { PcMachine } from "./pc-machine.js";

const kernel = new Uint8Array(
  Uint32Array.of(0x1badb002, 0x10000, -0x1baeb002, 0x100000, 0x100000, 0, 0, 0x100000).buffer,
);

/** A machine whose engine is no processor: each run calls `guest`, and then halts. */
async function scriptedMachine(guest) {
  const config = checkConfig({ kernel, memory: 16, clock: "virtual" });
  const host = createNodeHost();
  return new PcMachine(config, host, await prepareBoot(config, host), ({ ports, memory }) => ({
    addProcessor(apic) {
      let interruptHigh = false;
      return {
        instructionCount: 0,
        run: () => (guest({ ports, memory, vector: interruptHigh ? apic.acknowledge() : undefined }), "halted"),
        setInterruptLine: (high) => (interruptHigh = high),
        getState: () => ({ registers: {}, segments: {}, control: {} }),
        setState() {},
        reset() {},
        interruptRun() {},
      };
    },
  })).complete(() => ({}));
}

test("a card gets its addresses at the reset, and its interrupt reaches the processor", async () => {
  const seen = [];
  const machine = await scriptedMachine(({ ports, memory, vector }) => {
    if (vector !== undefined) {
      seen.push(vector, pci.read(0x3c, 1), memory.rangeAt(pci.read(0x14, 4)).kind);
      ports.write(0x604, 2, 0x2000);
    }
    ports.write(0x21, 1, 0xfb);
    ports.write(0xa1, 1, 0);
    ports.write(pci.read(0x10, 4) & ~3, 1, 1);
  });
  const handler = { read: () => 0, write: () => pci.setInterrupt(true) };
  const bars = [
    { kind: "ports", size: 16, handler },
    { kind: "mmio", size: 256, handler },
  ];
  const { pci } = machine.parts.pc.addPciDevice("card", [3, 0], (slot) => ({
    pci: new PciFunction(slot, { vendorId: 1, deviceId: 2, classCode: 0, hasInterrupt: true, bars }),
    reset: () => pci.reset(),
  }));
  machine.reset();
  expect([await machine.run(), seen]).toEqual([{ reason: "power-off" }, [0x73, 11, "mmio"]]);
});

test("an engine's failure rejects the run, after the guest's last output", async () => {
  const machine = await scriptedMachine(({ ports }) => {
    ports.write(0x3f8, 1, 0x21);
    throw new Error("broken");
  });
  const output = [];
  machine.serial.onOutput((bytes) => output.push(...bytes));
  await expect(machine.run()).rejects.toThrow("broken");
  expect(output).toEqual([0x21]);
});
