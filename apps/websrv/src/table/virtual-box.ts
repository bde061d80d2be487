import { availableParallelism, cpus, freemem, release, totalmem, type } from "node:os";
import type { DeviceType, ExtraData, MediumFormat, SystemProperties, VirtualBox } from "@vm/main";
import { fail } from "../errors.js";
import { ApplianceObject } from "./appliance.js";
import { defineInterface, readOnly, type Row, type Rows } from "./notation.js";
import { MachineObject, MediumObject } from "./objects.js";

export function extraDataRows<Target>(holder: (target: Target) => ExtraData): Rows<Target> {
  return {
    "getExtraDataKeys(): string[]": (target) => holder(target).getExtraDataKeys(),
    "getExtraData(key: string): string": (target, key: string) => holder(target).getExtraData(key),
    "setExtraData(key: string, value: string)": (target, key: string, value: string) =>
      holder(target).setExtraData(key, value),
  };
}

/** Of the flags, `UUID=…` is served. `forceOverwrite` and `directoryIncludesUUID` may be given as 0. */
function idInFlags(flags: string): string | undefined {
  const entries = flags.split(",").filter((flag) => flag !== "" && !flag.endsWith("=0"));
  const other = entries.find((flag) => !flag.startsWith("UUID="));
  if (other) fail("E_NOTIMPL", `The flag '${other}' is not implemented.`);
  return entries[0]?.slice("UUID=".length);
}

function createMachine(
  vbox: VirtualBox,
  settingsFile: string,
  name: string,
  groups: string[],
  osTypeId: string,
  flags: string,
  cipher: string,
): MachineObject {
  if (cipher) fail("E_NOTIMPL", "Encrypting a whole machine is not implemented. Encrypt its disks.");
  const options = {
    name,
    id: idInFlags(flags),
    osTypeId: osTypeId || undefined,
    settingsFile: settingsFile || undefined,
  };
  return new MachineObject(vbox, vbox.createMachine({ ...options, groups: groups.some(Boolean) ? groups : undefined }));
}

async function registerMachine(vbox: VirtualBox, object: MachineObject): Promise<void> {
  object.machine = await vbox.registerMachine(object.machine);
  object.editor = object.unregistered = undefined;
}

export const hostObject = (): object => ({ interfaceName: "IHost", key: "host" });
const wholeOf = (vbox: VirtualBox): VirtualBox => vbox;
const media =
  (list: "hardDisks" | "dvdImages" | "floppyImages"): Row<VirtualBox> =>
  (vbox: VirtualBox) =>
    vbox[list].map((medium) => MediumObject.of(vbox, medium));

export const virtualBox = defineInterface<VirtualBox>(
  "IVirtualBox",
  readOnly(
    wholeOf,
    "version: string, revision: unsignedInt, homeFolder: string, settingsFilePath: string, machineGroups: string[], eventSource: IEventSource",
  ),
  extraDataRows(wholeOf),
  {
    "versionNormalized: string": ({ version }) => version,
    "APIVersion: string": ({ apiVersion }) => apiVersion,
    "packageType: string": () => `${type().toUpperCase()}_64BITS_GENERIC`,
    "host: IHost": hostObject,
    "systemProperties: ISystemProperties": wholeOf,
    "performanceCollector: IPerformanceCollector": wholeOf,
    "guestOSTypes: IGuestOSType[]": ({ guestOSTypes }) =>
      guestOSTypes.map((os) => ({ ...os, recommendedRAM: os.recommendedRam })),
    "getGuestOSType(id: string): IGuestOSType": (vbox, id: string) => {
      const os = vbox.getGuestOSType(id);
      return { ...os, recommendedRAM: os.recommendedRam };
    },

    "machines: IMachine[]": (vbox) => vbox.machines.map((machine) => new MachineObject(vbox, machine)),
    "findMachine(nameOrId: string): IMachine": (vbox, name: string) => new MachineObject(vbox, vbox.findMachine(name)),
    "getMachinesByGroups(groups: string[]): IMachine[]": (vbox, groups: string[]) =>
      vbox.machines
        .filter((machine) => machine.accessible && machine.settings.groups.some((group) => groups.includes(group)))
        .map((machine) => new MachineObject(vbox, machine)),
    "getMachineStates(machines: IMachine[]): MachineState[]": (_, machines: MachineObject[]) =>
      machines.map(({ machine }) => machine.state),
    "composeMachineFilename(name: string, group: string, createFlags: string, baseFolder: string): string": (
      vbox,
      name: string,
      group: string,
      flags: string,
      baseFolder: string,
    ) => {
      idInFlags(flags);
      return vbox.composeMachineFilename(name, { group: group || undefined, baseFolder: baseFolder || undefined });
    },
    "createMachine(settingsFile: string, name: string, groups: string[], osTypeId: string, flags: string, cipher: string, passwordId: string, password: string): IMachine":
      createMachine,
    "openMachine(settingsFile: string, password: string): IMachine": (vbox, file: string) =>
      new MachineObject(vbox, vbox.openMachine(file)),
    "registerMachine(machine: IMachine)": registerMachine,
    "createAppliance(): IAppliance": (vbox) => new ApplianceObject(vbox),

    "hardDisks: IMedium[]": media("hardDisks"),
    "DVDImages: IMedium[]": media("dvdImages"),
    "floppyImages: IMedium[]": media("floppyImages"),
    "createMedium(format: string, location: string, accessMode: AccessMode, aDeviceTypeType: DeviceType): IMedium": (
      vbox,
      format: string,
      location: string,
      _: string,
      deviceType: DeviceType,
    ) => new MediumObject(vbox, { location, deviceType, format: (format.toUpperCase() as MediumFormat) || undefined }),
    "openMedium(location: string, deviceType: DeviceType, accessMode: AccessMode, forceNewUuid: boolean): IMedium":
      async (vbox, location: string, deviceType: DeviceType, _: string, forceNewUuid: boolean) =>
        MediumObject.of(vbox, await vbox.openMedium(location, deviceType, forceNewUuid ? { newId: "" } : {})),
  },
);

function property(name: keyof SystemProperties): Row<VirtualBox> {
  return {
    get: (vbox) => vbox.systemProperties[name],
    set: (vbox, value: unknown) => vbox.setSystemProperties({ [name]: value === "" ? undefined : value }),
  };
}

export const systemProperties = defineInterface<VirtualBox>("ISystemProperties", {
  "defaultMachineFolder: string": property("defaultMachineFolder"),
  "defaultHardDiskFormat: string": property("defaultHardDiskFormat"),
  "VRDEAuthLibrary: string": property("vrdeAuthLibrary"),
  "webServiceAuthLibrary: string": property("webServiceAuthLibrary"),
  "logHistoryCount: unsignedInt": property("logHistoryCount"),
  "autostartDatabasePath: string": property("autostartDatabasePath"),
  "defaultFrontend: string": property("defaultFrontend"),
  "loggingLevel: string": property("loggingLevel"),
  "exclusiveHwVirt: boolean": property("exclusiveHwVirt"),
});

const MIB = 2 ** 20;

export const host = defineInterface<object>("IHost", {
  "processorCount: unsignedInt": () => cpus().length,
  "processorOnlineCount: unsignedInt": () => availableParallelism(),
  "getProcessorDescription(cpuId: unsignedInt): string": (_, id: number) =>
    cpus()[id]?.model ?? fail("E_INVALIDARG", `The host has no processor ${id}.`),
  "memorySize: unsignedInt": () => Math.floor(totalmem() / MIB),
  "memoryAvailable: unsignedInt": () => Math.floor(freemem() / MIB),
  "operatingSystem: string": () => type(),
  "OSVersion: string": () => release(),
  "UTCTime: long": () => Date.now(),
});
