import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseXml } from "@rgrove/parse-xml";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Logins } from "./logins.js";
import { WebService } from "./service.js";
import { OPERATIONS } from "./table/index.js";
import { ODD_NAME, registry, request } from "./test-support.js";

async function setUp() {
  const { vbox, folder } = await registry();
  const service = new WebService(vbox, new Logins(vbox, { library: "null", allowsNull: true }));
  const send = (body) => service.answer(Buffer.from(body), "127.0.0.1");
  /** The texts of the outputs. A fault throws its text. */
  async function all(operation, _this, values = {}) {
    const { isFault, xml } = await send(request(operation, _this === undefined ? values : { ...values, _this }));
    const [reply] = parseXml(xml).root.children[0].children;
    if (isFault) throw new Error(reply.children[1].text);
    return reply.children.map(({ text }) => text);
  }
  const call = async (...args) => (await all(...args)).at(-1);
  const logOn = () => call("IWebsessionManager_logon", undefined, { username: "", password: "" });
  async function lock(box, name) {
    const session = await call("IWebsessionManager_getSessionObject", undefined, { refIVirtualBox: box });
    const machine = await call("IVirtualBox_findMachine", box, { nameOrId: name });
    await call("IMachine_lockMachine", machine, { session, lockType: "Write" });
    return { session, machine, editor: await call("ISession_getMachine", session) };
  }
  async function finish(progress) {
    await call("IProgress_waitForCompletion", await progress, { timeout: -1 });
    const error = await call("IProgress_getErrorInfo", await progress);
    if (error) throw new Error(await call("IVirtualBoxErrorInfo_getText", error));
  }
  await vbox.registerMachine(vbox.createMachine({ name: "one" }));
  return { vbox, folder, service, send, all, call, logOn, lock, finish, box: await logOn() };
}

test("any text that XML can hold comes back as it went", async () => {
  const { call, box, vbox } = await setUp();
  const text = fc.oneof(fc.constant(`${ODD_NAME} ]]> \r\n\t x`), fc.string({ unit: "grapheme", minLength: 1 }));
  await fc.assert(
    fc.asyncProperty(text, async (value) => {
      await call("IVirtualBox_setExtraData", box, { key: "k", value });
      expect([vbox.getExtraData("k"), await call("IVirtualBox_getExtraData", box, { key: "k" })]).toEqual([
        value,
        value,
      ]);
    }),
    { numRuns: 20 },
  );
});

test("references are one for each object, and belong to their interface and web session", async () => {
  const { call, box, logOn } = await setUp();
  const machine = await call("IVirtualBox_findMachine", box, { nameOrId: "one" });
  expect(machine).toMatch(/^[0-9a-f]{16}-[0-9a-f]{16}$/);
  expect(await call("IVirtualBox_getMachines", box)).toBe(machine);
  expect(await call("IManagedObjectRef_getInterfaceName", machine)).toBe("IMachine");
  await expect(call("IMachine_getName", box)).rejects.toThrow("Invalid managed object reference");

  const other = await logOn();
  await expect(call("IVirtualBox_getMachineStates", other, { machines: [machine] })).rejects.toThrow(
    `reference "${machine}"`,
  );
  await expect(call("IMachine_getName", other.split("-")[0] + machine.slice(16))).rejects.toThrow("Invalid managed");
  await call("IManagedObjectRef_release", machine);
  await expect(call("IMachine_getName", machine)).rejects.toThrow("Invalid managed");
});

test.each([
  ["logging off", ({ call, box }) => call("IWebsessionManager_logoff", undefined, { refIVirtualBox: box })],
  ["timing out", ({ service }) => service.endIdleSessions(Number.MIN_VALUE)],
  ["releasing its session", ({ call }, { session }) => call("IManagedObjectRef_release", session)],
])("a lock and its unsaved settings end with %s", async (_, end) => {
  const world = await setUp();
  const held = await world.lock(world.box, "one");
  await world.call("IMachine_setMemorySize", held.editor, { memorySize: 77 });
  await expect(world.lock(await world.logOn(), "one")).rejects.toThrow("rc=0x80bb0007");
  await end(world, held);
  const { editor } = await world.lock(await world.logOn(), "one");
  expect(await world.call("IMachine_getMemorySize", editor)).not.toBe("77");
  await expect(world.call("IMachine_saveSettings", held.editor)).rejects.toThrow();
});

test("each setting that can be set is read back, and saved", async () => {
  const { call, lock, box, vbox } = await setUp();
  const { editor, machine } = await lock(box, "one");
  const adapter = await call("IMachine_getNetworkAdapter", editor, { slot: 0 });
  const targets = {
    IMachine: editor,
    INetworkAdapter: adapter,
    INATEngine: await call("INetworkAdapter_getNATEngine", adapter),
    ISerialPort: await call("IMachine_getSerialPort", editor, { slot: 1 }),
    IBIOSSettings: await call("IMachine_getBIOSSettings", editor),
    IGraphicsAdapter: await call("IMachine_getGraphicsAdapter", editor),
    IVRDEServer: await call("IMachine_getVRDEServer", editor),
    IAudioAdapter: await call("IAudioSettings_getAdapter", await call("IMachine_getAudioSettings", editor)),
  };
  const setters = [...OPERATIONS.values()].filter(
    ({ name, interfaceName, inputs }) => interfaceName in targets && name.includes("_set") && inputs.length === 1,
  );
  expect(setters.length).toBeGreaterThan(80);
  const snapshot = () => JSON.stringify(vbox.findMachine("one").settings);
  const before = snapshot();
  for (const { name, interfaceName, inputs } of setters) {
    const [target, getter] = [targets[interfaceName], name.replace("_set", "_get")];
    const old = await call(getter, target);
    expect(old, getter).not.toMatch(/undefined|object/);
    if (inputs[0].type !== "boolean") continue;
    await call(name, target, { [inputs[0].name]: old !== "true" });
    expect(await call(getter, target), name).toBe(String(old !== "true"));
  }
  await call("IMachine_discardSettings", editor);
  expect(snapshot()).toBe(before);

  const rule = { name: "ssh", proto: "TCP", hostIP: "127.0.0.1", hostPort: 2222, guestIP: "", guestPort: 22 };
  await call("INATEngine_addRedirect", targets.INATEngine, rule);
  await call("IMachine_setCPUCount", editor, { CPUCount: 2 });
  await call("IMachine_saveSettings", editor);
  expect(vbox.findMachine("one").settings.cpuCount).toBe(2);
  expect(await call("INATEngine_getRedirects", targets.INATEngine)).toBe("ssh,1,127.0.0.1,2222,,22");
  await expect(call("IMachine_setCPUCount", machine, { CPUCount: 3 })).rejects.toThrow("not mutable");
});

test.each([
  ["with its disk", true],
  ["without its disk", false],
])("a machine is made, cloned, exported, imported and deleted %s", async (_, deletesDisk) => {
  const { call, all, lock, finish, box, vbox, folder } = await setUp();
  const create = (name) => call("IVirtualBox_createMachine", box, { name, osTypeId: "Debian_64" });
  await call("IVirtualBox_registerMachine", box, { machine: await create(ODD_NAME) });
  const location = join(folder, "disk.vdi");
  const disk = await call("IVirtualBox_createMedium", box, {
    format: "vdi",
    location,
    accessMode: "ReadWrite",
    aDeviceTypeType: "HardDisk",
  });
  expect(await call("IMedium_getState", disk)).toBe("NotCreated");
  await finish(call("IMedium_createBaseStorage", disk, { logicalSize: 2 ** 33, variant: ["Standard"] }));
  expect(await call("IMedium_getLogicalSize", disk)).toBe(String(2 ** 33));

  const { editor, session, machine } = await lock(box, ODD_NAME);
  await call("IMachine_addStorageController", editor, { name: "SATA", connectionType: "SATA" });
  const drive = { name: "SATA", controllerPort: 1, device: 0 };
  await call("IMachine_attachDevice", editor, { ...drive, type: "HardDisk", medium: disk });
  await call("IMachine_saveSettings", editor);
  await call("ISession_unlockMachine", session);
  expect(await call("IMedium_getLocation", await call("IMachine_getMedium", machine, drive))).toBe(location);

  const target = await create("clone");
  await finish(call("IMachine_cloneTo", machine, { target, mode: "MachineState" }));
  await call("IMachine_saveSettings", target);
  await call("IVirtualBox_registerMachine", box, { machine: target });
  const [exported, imported] = [
    await call("IVirtualBox_createAppliance", box),
    await call("IVirtualBox_createAppliance", box),
  ];
  await call("IMachine_exportTo", target, { appliance: exported, location: "" });
  await finish(call("IAppliance_write", exported, { format: "ovf-2.0", path: join(folder, "a.ova") }));
  await finish(call("IAppliance_read", imported, { file: join(folder, "a.ova") }));
  await call("IAppliance_interpret", imported);
  await finish(call("IAppliance_importMachines", imported, { options: ["ImportToVDI"] }));
  expect(vbox.findMachine(await call("IAppliance_getMachines", imported)).settings.osTypeId).toBe("Debian_64");

  const settingsFile = await call("IMachine_getSettingsFilePath", machine);
  const cleanupMode = deletesDisk ? "DetachAllReturnHardDisksOnly" : "DetachAllReturnNone";
  await finish(
    call("IMachine_deleteConfig", machine, { media: await all("IMachine_unregister", machine, { cleanupMode }) }),
  );
  expect([existsSync(settingsFile), existsSync(location), vbox.machines.length]).toEqual([false, !deletesDisk, 3]);
});

test("a passive listener gets events under their own interfaces", async () => {
  const { call, box, vbox } = await setUp();
  const source = await call("IVirtualBox_getEventSource", box);
  const listener = await call("IEventSource_createListener", source);
  await call("IEventSource_registerListener", source, {
    listener,
    interesting: ["OnExtraDataChanged", "OnUSBControllerChanged"],
    active: false,
  });
  for (const value of ["1", "2"]) {
    await vbox.setExtraData("k", value);
    const event = await call("IEventSource_getEvent", source, { listener, timeout: 60_000 });
    expect([await call("IEvent_getType", event), await call("IExtraDataChangedEvent_getValue", event)]).toEqual([
      "OnExtraDataChanged",
      value,
    ]);
    await expect(call("IMachineEvent_getMachineId", event)).rejects.toThrow("Invalid managed");
  }
  expect(await call("IEventSource_getEvent", source, { listener, timeout: 0 })).toBe("");
});

test("the host has metrics", async () => {
  const { call, box } = await setUp();
  const [collector, host] = [
    await call("IVirtualBox_getPerformanceCollector", box),
    await call("IVirtualBox_getHost", box),
  ];
  const metric = await call("IPerformanceCollector_getMetrics", collector, {
    metricNames: ["CPU/Load/User"],
    objects: [host],
  });
  expect([
    await call("IPerformanceMetric_getMaximumValue", metric),
    await call("IPerformanceMetric_getObject", metric),
  ]).toEqual(["100000", host]);
});

test.each([
  ["IMachine_hotPlugCPU", {}, "rc=0x80004001 IMachine_hotPlugCPU is not implemented"],
  ["IVirtualBox_findMachine", { nameOrId: "x" }, /^VirtualBox error: rc=0x80bb0001 Could not find .* \(0x80bb0001\)$/],
  ["IVirtualBox_findMachine", { name: "x" }, "has no argument name"],
  ["IVirtualBox_findMachine", { nameOrId: ["x", "y"] }, "given 2 times"],
  ["IVirtualBox_openMedium", { deviceType: "USB" }, "must be one of Null, Floppy, DVD, HardDisk, Network, not 'USB'"],
])("%s with %j is refused", async (operation, values, message) => {
  const { call, box } = await setUp();
  await expect(call(operation, box, values)).rejects.toThrow(message);
});

test("entities are not expanded, and a damaged request gets a well-formed fault", async () => {
  const { send, box } = await setUp();
  const good = request("IVirtualBox_findMachine", { nameOrId: "one", _this: box });
  expect((await send(Buffer.from(`\ufeff${good}`, "utf16le"))).isFault).toBe(false);
  expect((await send(`<!DOCTYPE x [<!ENTITY e "one">]>${good.replace(">one<", ">&e;<")}`)).xml).toContain(
    "document type",
  );
  expect((await send("<a>".repeat(300_000))).xml).toContain("nested too deeply");
  await fc.assert(
    fc.asyncProperty(fc.nat(good.length), fc.nat(20), fc.uint8Array({ maxLength: 8 }), async (at, cut, junk) => {
      const { xml } = await send(
        Buffer.concat([Buffer.from(good.slice(0, at)), junk, Buffer.from(good.slice(at + cut))]),
      );
      expect(parseXml(xml).root.name).toBe("SOAP-ENV:Envelope");
      expect(xml).not.toContain("rc=0x80004005");
    }),
    { numRuns: 500 },
  );
});
