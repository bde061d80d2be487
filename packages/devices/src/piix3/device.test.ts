import { expect, test } from "vitest";
import { checkAgainstRandomGuest, probeLine, range, testBench } from "../test-support.js";
import { Piix3 } from "./device.js";

test("cards share a level, which follows the route", () => {
  const lines = range(0, 16).map(probeLine);
  const bridge = new Piix3(testBench(), (irq) => lines[irq]);
  const high = () => range(0, 16).filter((irq) => lines[irq].high);
  const pins = [3, 7, 4].map((device) => bridge.interruptPin(device));
  for (const pin of pins) pin.set(true);
  expect(high()).toEqual([]);
  bridge.pci.write(0x60, 4, 0x0b0b0a0a);
  pins[0].set(false);
  expect(high()).toEqual([11]);
  bridge.pci.write(0x62, 1, 5);
  expect(high()).toEqual([5, 11]);
  pins[1].set(false);
  expect(high()).toEqual([11]);
});

test("survives a random guest, and follows from its state", () => {
  const create = (bench) => {
    const bridge = new Piix3(bench, (irq) => (irq === 5 ? bench.interrupt : probeLine()));
    bench.ports.map(0, 256, bridge.pci);
    bridge.interruptPin(1).set(true);
    return bridge;
  };
  return checkAgainstRandomGuest(create, range(0x5e, 6));
});
