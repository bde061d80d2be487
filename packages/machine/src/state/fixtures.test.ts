import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { demoGuest } from "../../../guests/src/index.js";
import { stateFile } from "../node/index.js";
import { testMachine } from "../test-support.js";
import { resume } from "./test-support.js";

const folder = join(import.meta.dirname, "../../test/states");

// VM_NEW_FIXTURE=NAME adds the state NAME.sav, as this version writes it. A released one is never replaced.
if (process.env.VM_NEW_FIXTURE) {
  const vm = await testMachine({ kernel: demoGuest(), memory: 4, cpus: 2 });
  const prompted = new Promise((resolve) => vm.machine.serial.onOutput(() => vm.output.endsWith("> ") && resolve()));
  void vm.machine.run();
  await prompted;
  await vm.machine.save(stateFile(join(folder, `${process.env.VM_NEW_FIXTURE}.sav`)), { purpose: "suspend" });
}

test.each(readdirSync(folder))("the demo guest in %s goes on from its prompt", async (name) => {
  const vm = await resume(stateFile(join(folder, name)));
  void vm.machine.serial.send(Buffer.from("primes\nexit\n"));
  expect(await vm.machine.run()).toEqual({ reason: "power-off" });
  expect(vm.output).toMatch(/^primes\r\nThere are 78498 primes below a million/);
});
