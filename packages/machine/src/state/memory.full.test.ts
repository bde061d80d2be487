import { SavedStateManager, openSavedState } from "@vm/ssm";
import { expect, test } from "vitest";
import { demoGuest } from "../../../guests/src/index.js";
import { testMachine } from "../test-support.js";
import { createDescriptionUnit, readDescription } from "./description.js";
import { resume, saveToBytes } from "./test-support.js";

test.each([2047, 2049, 3072])("%i MiB of RAM come back, through two saves", async (memory) => {
  const { machine } = await testMachine({ kernel: demoGuest(), memory });
  const end = memory * 2 ** 20;
  // The last two straddle 2 GiB in the host's memory and in the guest's.
  const addresses = [2 ** 24, end - 8, 2 ** 31 - 2 ** 26 - 4, 2 ** 31 - 4].filter((address) => address < end);
  const mark = (address) => Buffer.from(address.toString(16).padStart(8));
  for (const address of addresses) machine.memory.write(address, mark(address));
  const first = await resume(await saveToBytes(machine));
  const second = await resume(await saveToBytes(first.machine, { purpose: "suspend" }));
  for (const address of addresses) {
    const bytes = Buffer.alloc(8);
    second.machine.memory.read(address, bytes);
    expect(bytes).toEqual(mark(address));
  }
});

test("a carried file of over 32 MiB comes back", async () => {
  const large = Buffer.alloc(33 * 2 ** 20 + 5, "seventeen letters");
  const manager = new SavedStateManager();
  manager.register(createDescriptionUnit({ settings: {}, files: new Map([["initrd", large]]) }, false));
  const { files } = await readDescription(await openSavedState(await manager.saveToBytes()));
  expect(large.equals(files.get("initrd"))).toBe(true);
});
