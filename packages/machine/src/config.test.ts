import fc from "fast-check";
import { expect, test } from "vitest";
import { checkConfig } from "./config.js";
import { MachineError } from "./errors.js";

test("fills in the defaults", () => {
  expect(checkConfig({})).toMatchObject({
    modules: [],
    memory: 512,
    cpus: 1,
    engine: "jit",
    clock: "host",
    debugExit: false,
    reboot: true,
    monitors: 1,
    disks: [],
    diskFolders: [],
    nic: "none",
    nicType: "e1000",
    macAddress: "08:00:27:00:02:0f",
    natHostLoopback: false,
    rng: false,
    audioController: "none",
  });
});

test.each([
  [{ memory: 3073 }, "The memory setting must be a whole number of MiB from 2 to 3072, not 3073."],
  [{ memory: "1G" }, 'The memory setting must be a whole number of MiB from 2 to 3072, not "1G".'],
  [{ cpus: 1.5 }, "The cpus setting must be a whole number from 1 to 16, not 1.5."],
  [{ engine: "hvf" }, 'The engine setting must be jit or interpreter or kvm or auto, not "hvf".'],
  [{ kernel: "" }, 'The kernel setting must be a file name, not "".'],
  [{ ram: 1 }, 'There is no setting "ram".'],
  [null, "The configuration must be an object, not null."],
])("refuses %j", (config, message) => {
  expect(() => checkConfig(config)).toThrow(message);
});

test("anything is accepted, or refused with a MachineError", () => {
  const keys = fc.constantFrom("kernel", "modules", "append", "memory", "clock", "reboot", "other");
  fc.assert(
    fc.property(fc.dictionary(keys, fc.anything({ withBigInt: true, withTypedArray: true })), (config) => {
      try {
        return checkConfig(config).memory >= 2;
      } catch (error) {
        return error instanceof MachineError;
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});
