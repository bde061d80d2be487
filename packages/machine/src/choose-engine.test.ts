import { createEngine } from "@vm/cpu";
import { demoGuest } from "@vm/guests";
import { expect, test, vi } from "vitest";
import { testMachine } from "./test-support.js";

const demo = { kernel: demoGuest(), clock: "host" };
const withoutKvm = { openKvm: () => Promise.reject(new Error("There is no /dev/kvm.")) };

test("auto takes the host's KVM, whose engine hears of each pause and is disposed at the end", async () => {
  const clockChanges = [];
  let dispose;
  const standIn = (host) => {
    const engine = createEngine(host);
    host.clock.observe((isRunning) => clockChanges.push(isRunning));
    dispose = vi.spyOn(engine, "dispose");
    return engine;
  };
  const { machine, reports } = await testMachine(
    { ...demo, engine: "auto" },
    { openKvm: async () => ({ createEngine: standIn }) },
  );
  const ended = machine.run();
  machine.pause()();
  machine.stop();
  await ended;
  expect(reports).toEqual(["The engine is kvm."]);
  expect([clockChanges, dispose.mock.calls.length]).toEqual([[false, true, false, true, false], 1]);
});

test.each([
  [{}, withoutKvm, "There is no /dev/kvm."],
  [{}, { openKvm: undefined }, "This host has no KVM."],
  [{ clock: "virtual" }, {}, "The virtual clock counts instructions, which KVM cannot."],
  [{ extraData: { "VBoxInternal/TM/WarpDrivePercentage": "200" } }, {}, "KVM cannot follow WarpDrivePercentage."],
  [{ extraData: { "VBoxInternal/TM/TSCTiedToExecution": "1" } }, {}, "KVM cannot follow TSCTiedToExecution."],
  [{ audioController: "xen" }, {}, "The audio controller xen needs hypercalls, which KVM keeps to itself."],
])("kvm is refused, and auto takes the translator, with the reason (%#)", async (config, host, reason) => {
  await expect(testMachine({ ...demo, ...config, engine: "kvm" }, host)).rejects.toMatchObject({
    code: "MACHINE_ENGINE_UNAVAILABLE",
    message: `The engine kvm cannot run. ${reason}`,
  });
  const { machine, reports } = await testMachine({ ...demo, ...config, engine: "auto" }, host);
  expect(reports).toEqual([`The engine is jit. ${reason}`]);
  expect(machine.statistics()).toHaveProperty("translations");
});
