import { existsSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import type { MachineSettings } from "../../index.js";
import { openVirtualBox } from "../index.js";
import * as support from "../test-support.js";

const { addMachine, addMachineWithDisk, diskOf, edit, filesIn, read, restore, take, workshop, write } = support;
const RULE = { name: "", protocol: "TCP", hostIp: "", hostPort: 80, guestIp: "", guestPort: 80 } as const;

test("settings are private to a session until they are saved, and can be discarded", async () => {
  const { vbox } = await workshop();
  const machine = await addMachine(vbox, "a");
  const session = await machine.lockMachine("Write");
  const { settings } = session.machine;
  settings.memorySize = 256;
  expect([machine.settings.memorySize, session.machine.settingsModified, machine.sessionPid]).toEqual([
    128,
    true,
    process.pid,
  ]);
  session.machine.discardSettings();
  settings.cpuCount = 2;
  await machine.setExtraData("meanwhile", "kept");
  await session.machine.saveSettings();
  await expect(machine.lockMachine("Write", { waitMs: 0 })).rejects.toThrow("already locked");
  expect((await machine.lockMachine("Shared")).type).toBe("Shared");
  await session.unlockMachine();
  expect([machine.settings.memorySize, machine.settings.cpuCount, machine.getExtraData("meanwhile")]).toEqual([
    128,
    2,
    "kept",
  ]);
  await expect(session.machine.saveSettings()).rejects.toMatchObject({ code: "VBOX_E_INVALID_SESSION_STATE" });
  expect(() => Object.assign(machine.settings, { cpuCount: 3 })).toThrow(TypeError);
});

test("every setting comes back as it was saved", async () => {
  const { vbox } = await workshop();
  const machine = await addMachine(vbox, "a");
  const flip = (data: Record<string, unknown>) => {
    for (const [key, value] of Object.entries(data)) {
      if (value instanceof Object) flip(value as Record<string, unknown>);
      else if (typeof value === "boolean") data[key] = !value;
      else if (typeof value === "number") data[key] = key === "cpuExecutionCap" ? 50 : value + 1;
      else if (key === "macAddress") data[key] = "0800270000AA";
    }
  };
  const saved = await edit(machine, (mutable) => {
    const { settings } = mutable;
    mutable.addStorageController("SAS", "SAS");
    mutable.attachDevice({ controller: "SAS", port: 9, device: 0 }, "DVD").passthrough = true;
    const { storageControllers, ...rest } = settings;
    flip(rest);
    Object.assign(settings, rest, {
      storageControllers,
      bootOrder: ["Null", "Network", "Null", "Null"],
      groups: ["/x", "/y/z"],
    });
    settings.networkAdapters[2].natEngine.redirects.push({ ...RULE, name: "dns", protocol: "UDP" });
    settings.vrdeServer.properties["TCP/Ports"] = "5000";
    return structuredClone(settings);
  });
  expect(openVirtualBox(vbox).findMachine("a").settings).toEqual(saved);
});

test.each<[string, (settings: MachineSettings) => unknown]>([
  ["memorySize must be a whole number from 4", (settings) => (settings.memorySize = 1.5)],
  ["There is no setting memory.", (settings) => Object.assign(settings, { memory: 1 })],
  ["macAddress must be twelve", (settings) => (settings.networkAdapters[0].macAddress = "01")],
  ["Guest OS type 'Plan9' is invalid", (settings) => (settings.osTypeId = "Plan9")],
  ["cannot hold", (settings) => (settings.description = "\x01")],
  ["name already exists", (settings) => settings.networkAdapters[0].natEngine.redirects.push({ ...RULE }, { ...RULE })],
  ["10.0.2.0/30", (settings) => (settings.networkAdapters[0].natEngine.network = "10.0.2.0/30")],
  ["needs a path", (settings) => (settings.serialPorts[0].hostMode = "RawFile")],
])("a bad setting changes nothing: %s", async (message, spoil) => {
  const { vbox } = await workshop();
  const machine = await addMachine(vbox, "a");
  const before = readFileSync(machine.settingsFilePath);
  await expect(edit(machine, ({ settings }) => spoil(Object.assign(settings, { cpuCount: 2 })))).rejects.toThrow(
    message,
  );
  expect(readFileSync(machine.settingsFilePath)).toEqual(before);
});

test.each(["VDI", "VMDK", "VHD", "QCOW"] as const)(
  "a new name, group or place takes the folder along (%s)",
  async (format) => {
    const { vbox, folder } = await workshop();
    const machine = await addMachineWithDisk(vbox, "a", format);
    await write(machine, 0, "a");
    const clone = await machine.cloneTo({ name: "clone", snapshot: await take(machine, "s"), link: true });
    await edit(machine, ({ settings }) => Object.assign(settings, { name: "b", groups: ["/g"] }));
    await clone.moveTo(join(folder, "elsewhere"));
    expect(machine.settingsFilePath).toBe(join(folder, "machines/g/b/b.vbox"));
    expect([await read(machine), await read(clone), existsSync(join(folder, "machines/a"))]).toEqual([
      "a...",
      "a...",
      false,
    ]);
    await vbox.registerMachine(vbox.createMachine({ name: "taken", groups: ["/g"] }));
    await expect(edit(machine, ({ settings }) => (settings.name = "taken"))).rejects.toThrow("VERR_ALREADY_EXISTS");
  },
);

test("a machine's folder is complete in itself", async () => {
  const [here, there] = [await workshop(), await workshop()];
  const machine = await addMachineWithDisk(here.vbox, "a");
  await write(machine, 0, "a");
  await take(machine, "s");
  const path = machine.settingsFilePath;
  await machine.unregister();
  expect([here.vbox.machines, here.vbox.hardDisks]).toEqual([[], []]);
  const arrived = await there.vbox.registerMachine(there.vbox.openMachine(path));
  expect(await read(arrived, "s")).toBe("a...");
  await expect(there.vbox.registerMachine(there.vbox.openMachine(path))).rejects.toMatchObject({
    code: "VBOX_E_OBJECT_IN_USE",
  });
  await arrived.unregister({ deleteFiles: true });
  expect(existsSync(dirname(path))).toBe(false);
});

test.each(["VDI", "VMDK", "VHD", "RAW"] as const)("full clones need nothing of their source (%s)", async (format) => {
  const { vbox } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a", format);
  for (const [place, name] of [..."abc"].entries()) await write(machine, place, name).then(() => take(machine, name));
  await restore(machine, "a");
  await write(machine, 3, "d");
  const snapshot = machine.findSnapshot("b");
  const plain = await machine.cloneTo({ name: "plain" });
  const old = await machine.cloneTo({ name: "old", snapshot, keepMacs: "All" });
  const branch = await machine.cloneTo({ name: "branch", snapshot, mode: "MachineAndChildStates" });
  const all = await machine.cloneTo({ name: "all", mode: "AllStates" });
  const macs = [machine, old, plain].map(({ settings }) => settings.networkAdapters[0].macAddress);
  expect([macs[1] === macs[0], macs[2] === macs[0]]).toEqual([true, false]);
  await machine.unregister({ deleteFiles: true });

  await write(branch, 0, "x");
  expect(await Promise.all([plain, old, branch, all].map((clone) => read(clone)))).toEqual([
    "a..d",
    "ab..",
    "xb..",
    "a..d",
  ]);
  expect([await read(branch, "b"), await read(branch, "c"), await read(all, "c")]).toEqual(["ab..", "abc.", "abc."]);
  expect([plain, branch, all].map((clone) => [clone.snapshotCount, clone.currentSnapshot?.name])).toEqual([
    [0, undefined],
    [2, "b"],
    [3, "a"],
  ]);
});

test("a linked clone outlives its source, and the last one takes the shared disks along", async () => {
  const { vbox, folder } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a");
  await write(machine, 0, "a");
  const clone = await machine.cloneTo({ name: "clone", snapshot: await take(machine, "s"), link: true });
  await write(clone, 1, "c");
  await take(clone, "own");
  await expect(support.remove(machine, "s")).rejects.toThrow("linked clone 'clone'");
  expect(await read(machine)).toBe("a...");
  await machine.unregister({ deleteFiles: true });
  await support.remove(clone, "own");
  expect(await read(clone)).toBe("ac..");
  const { base } = diskOf(clone);
  await clone.unregister({ deleteFiles: true });
  await base.deleteStorage();
  expect(filesIn(join(folder, "machines"))).toEqual([]);
});

test("a clone that is canceled or fails leaves nothing", async () => {
  const { vbox, folder } = await workshop();
  const machine = await addMachineWithDisk(vbox, "a");
  await take(machine, "s");
  const progress = machine.cloneTo({ name: "clone", mode: "AllStates" });
  progress.onPercent(() => progress.cancel());
  await progress.waitForCompletion();
  expect(progress).toMatchObject({ completed: true, canceled: true, errorInfo: { resultCode: 0x8000_4004 } });
  rmSync(diskOf(machine).location);
  await expect(machine.cloneTo({ name: "clone", mode: "AllStates" })).rejects.toMatchObject({
    code: "VBOX_E_FILE_ERROR",
  });
  expect([vbox.machines.length, existsSync(join(folder, "machines/clone"))]).toEqual([1, false]);
});

test("guest properties are kept while the machine is off, and listeners hear of each change in order", async () => {
  const { vbox } = await workshop();
  const heard: string[] = [];
  const passive = openVirtualBox(vbox).eventSource.createListener("Any");
  const unregister = vbox.eventSource.registerListener(["OnGuestPropertyChanged"], ({ value }) => heard.push(value));
  const machine = await addMachine(vbox, "a");
  await machine.setGuestProperty("/a/1", "<one>", "rdonlyhost");
  await machine.setGuestProperty("/b/2", "two");
  await expect(machine.deleteGuestProperty("/a/1")).rejects.toMatchObject({ code: "E_ACCESSDENIED" });
  await expect(machine.setGuestProperty("/a/*", "")).rejects.toMatchObject({ code: "E_INVALIDARG" });
  expect(await machine.enumerateGuestProperties("x|/?/*1")).toMatchObject([{ value: "<one>", flags: "RDONLYHOST" }]);

  const types = [];
  for (let event; (event = await passive.getEvent(0));) types.push(event.type);
  expect(types).toEqual(["OnMachineRegistered", "OnGuestPropertyChanged", "OnGuestPropertyChanged"]);
  await expect.poll(() => heard, { timeout: 60_000 }).toEqual(["<one>", "two"]);
  unregister();
  passive.close();
});

test("the host's metrics can be listed, set up, queried and disabled", async () => {
  const { performanceCollector: collector } = (await workshop()).vbox;
  const filter = { names: ["RAM/Usage/Total*"] };
  expect(await collector.setupMetrics(filter, 5, 3)).toMatchObject(
    Array(4).fill({ object: "host", period: 5, count: 3 }),
  );
  const [total, mean] = await collector.queryMetricsData(filter);
  expect([total.values, mean.metricName]).toEqual([[total.maximumValue], "RAM/Usage/Total:avg"]);
  await collector.disableMetrics(filter);
  expect((await collector.queryMetricsData(filter))[0].values).toEqual([]);
});
