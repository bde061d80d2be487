import { randomUUID } from "node:crypto";
import type { CloneOptions, GuestProperty } from "@vm/main";
import { fail } from "../errors.js";
import type { ApplianceObject } from "./appliance.js";
import { deleteConfig, unregister } from "./deleting.js";
import { hardwareRows } from "./hardware.js";
import { defineInterface, readOnly, type Rows } from "./notation.js";
import { MachineObject, SnapshotObject } from "./objects.js";
import { Task } from "./progress.js";
import type { SessionObject } from "./session.js";
import { storageRows } from "./storage.js";
import { extraDataRows } from "./virtual-box.js";

/** The target comes from `createMachine`, and says where the clone goes. The client registers it. */
function cloneTo(
  { machine, snapshot }: MachineObject,
  target: MachineObject,
  mode: CloneOptions["mode"],
  options: string[],
): Task {
  const { id, settingsFilePath, settings } = target.mutable;
  const cloning = machine.cloneTo({
    ...{ id, settingsFile: settingsFilePath, name: settings.name, groups: settings.groups },
    ...{ snapshot, mode, register: false, link: options.includes("Link") },
    keepMacs: options.includes("KeepAllMACs") ? "All" : options.includes("KeepNATMACs") ? "NAT" : undefined,
    keepDiskNames: options.includes("KeepDiskNames"),
    keepHardwareUuid: options.includes("KeepHwUUIDs"),
  });
  return Task.of(cloning, (clone) => Object.assign(target, { machine: clone, editor: undefined, isSavedClone: true }));
}

const lifeCycleRows: Rows<MachineObject> = {
  "parent: IVirtualBox": ({ vbox }) => vbox,
  "sessionPID: unsignedInt": ({ machine }) => machine.sessionPid,
  "lastStateChange: long": ({ machine }) => machine.lastStateChange.getTime(),
  "settingsModified: boolean": ({ editor }) => editor?.settingsModified ?? false,
  "saveSettings()": (object) => (object.isSavedClone ? undefined : object.mutable.saveSettings()),
  "discardSettings()": ({ mutable }) => mutable.discardSettings(),
  "lockMachine(session: ISession, lockType: LockType)": (object, session: SessionObject, type: "Write" | "Shared") =>
    session.lock(object, type),
  "launchVMProcess(session: ISession, name: string, environmentChanges: string[]): IProgress": (
    object,
    session: SessionObject,
    frontend: string,
    changes: string[],
  ) => session.launch(object, frontend, changes),
  "saveState(): IProgress": ({ mutable }) => Task.of(mutable.saveState()),
  "adoptSavedState(savedStateFile: string)": ({ mutable }, file: string) => mutable.adoptSavedState(file),
  "discardSavedState(fRemoveFile: boolean)": ({ mutable }, removes: boolean) =>
    mutable.discardSavedState({ keepFile: !removes }),
  "cloneTo(target: IMachine, mode: CloneMode, options: CloneOptions[]): IProgress": cloneTo,
  "moveTo(folder: string, type: string): IProgress": ({ machine }, folder: string) => Task.of(machine.moveTo(folder)),
  "exportTo(appliance: IAppliance, location: string): string": ({ machine }, appliance: ApplianceObject) =>
    void appliance.exported.push({ machine }),
  "unregister(cleanupMode: CleanupMode): IMedium[]": unregister,
  "deleteConfig(media: IMedium[]): IProgress": deleteConfig,
};

const snapshotRows: Rows<MachineObject> = {
  "currentSnapshot: ISnapshot": (object) => SnapshotObject.of(object, object.machine.currentSnapshot),
  "findSnapshot(nameOrId: string): ISnapshot": (object, name: string) => {
    const found = name === "" ? object.machine.rootSnapshot : object.machine.findSnapshot(name);
    return SnapshotObject.of(
      object,
      found ?? fail("VBOX_E_OBJECT_NOT_FOUND", "This machine does not have any snapshots"),
    );
  },
  "takeSnapshot(name: string, description: string, pause: boolean): (id: string, returnval: IProgress)": (
    { mutable },
    name: string,
    description: string,
    pause: boolean,
  ) => {
    const id = randomUUID();
    return { id, returnval: Task.of(mutable.takeSnapshot(name, { id, description, pause })) };
  },
  "restoreSnapshot(snapshot: ISnapshot): IProgress": ({ mutable }, { snapshot }: SnapshotObject) =>
    Task.of(mutable.restoreSnapshot(snapshot)),
  "deleteSnapshot(id: string): IProgress": ({ mutable }, id: string) =>
    Task.of(mutable.deleteSnapshot(mutable.findSnapshot(id))),
};

async function propertyOf({ machine }: MachineObject, name: string): Promise<Omit<GuestProperty, "name">> {
  return (await machine.getGuestProperty(name)) ?? { value: "", timestamp: 0n, flags: "" };
}

const guestPropertyRows: Rows<MachineObject> = {
  "getGuestProperty(name: string): (value: string, timestamp: long, flags: string)": propertyOf,
  "getGuestPropertyValue(property: string): string": async (object, name: string) =>
    (await propertyOf(object, name)).value,
  "getGuestPropertyTimestamp(property: string): long": async (object, name: string) =>
    (await propertyOf(object, name)).timestamp,
  "setGuestProperty(property: string, value: string, flags: string)": (
    { machine },
    name: string,
    value: string,
    flags: string,
  ) => machine.setGuestProperty(name, value, flags),
  "setGuestPropertyValue(property: string, value: string)": ({ machine }, name: string, value: string) =>
    machine.setGuestProperty(name, value),
  "deleteGuestProperty(name: string)": ({ machine }, name: string) => machine.deleteGuestProperty(name),
  "enumerateGuestProperties(patterns: string): (names: string[], values: string[], timestamps: long[], flags: string[])":
    async ({ machine }, patterns: string) => {
      const properties = await machine.enumerateGuestProperties(patterns || undefined);
      const column = (key: keyof GuestProperty): unknown[] => properties.map((property) => property[key]);
      return {
        names: column("name"),
        values: column("value"),
        timestamps: column("timestamp"),
        flags: column("flags"),
      };
    },
};

export const machine = defineInterface<MachineObject>(
  "IMachine",
  readOnly(
    (object) => object.machine,
    "id: string, settingsFilePath: string, accessible: boolean, accessError: IVirtualBoxErrorInfo, state: MachineState, " +
      "stateFilePath: string, logFolder: string, sessionState: SessionState, sessionName: string, " +
      "snapshotCount: unsignedInt, currentStateModified: boolean",
  ),
  lifeCycleRows,
  hardwareRows,
  storageRows,
  snapshotRows,
  guestPropertyRows,
  extraDataRows((object) => object.machine),
);

export const snapshot = defineInterface<SnapshotObject>(
  "ISnapshot",
  readOnly((object) => object.snapshot, "id: string, online: boolean"),
  {
    "name: string": {
      get: (object) => object.snapshot.name,
      set: (object, name: string) => object.snapshot.update({ name }),
    },
    "description: string": {
      get: (object) => object.snapshot.description,
      set: (object, description: string) => object.snapshot.update({ description }),
    },
    "timeStamp: long": (object) => object.snapshot.timeStamp.getTime(),
    "machine: IMachine": ({ owner, snapshot: kept }) => new MachineObject(owner.vbox, owner.machine, kept),
    "parent: ISnapshot": (object) => SnapshotObject.of(object.owner, object.snapshot.parent),
    "children: ISnapshot[]": (object) =>
      object.snapshot.children.map((child) => SnapshotObject.of(object.owner, child)),
    "childrenCount: unsignedInt": (object) => object.snapshot.children.length,
  },
);
