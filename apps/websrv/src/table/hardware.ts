import type * as Main from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface, readOnly, type Row, type Rows } from "./notation.js";
import { Part, settingRows, type MachineObject } from "./objects.js";

type Settings = Main.MachineSettings;

/** A setting of the machine itself, or of a group in it. */
function setting<Group>(
  name: keyof Group,
  group: (settings: Settings) => Group = (all) => all as Group,
): Row<MachineObject> {
  return {
    get: ({ settings }) => group(settings)[name],
    set: ({ mutable }, value: Group[keyof Group]) => (group(mutable.settings)[name] = value),
  };
}

const own = setting<Settings>;
const teleporter = (name: keyof Main.TeleporterSettings): Row<MachineObject> => setting(name, (all) => all.teleporter);
const autostart = (name: keyof Settings["autostart"]): Row<MachineObject> => setting(name, (all) => all.autostart);
const part =
  (name: keyof Settings): Row<MachineObject> =>
  (object: MachineObject) =>
    new Part(object, name, (all) => all[name]);

const CPU_PROPERTIES = {
  PAE: "pae",
  LongMode: "longMode",
  APIC: "apic",
  X2APIC: "x2apic",
  HWVirt: "nestedHwVirt",
} as const;
const VIRTUALISATION_PROPERTIES = {
  Enabled: "enabled",
  VPID: "vpid",
  NestedPaging: "nestedPaging",
  UnrestrictedExecution: "unrestrictedExecution",
  LargePages: "largePages",
} as const;

function bootIndex({ settings }: MachineObject, position: number): number {
  const count = settings.bootOrder.length;
  return position >= 1 && position <= count
    ? position - 1
    : fail("E_INVALIDARG", `A boot position is from 1 to ${count}, not ${position}.`);
}

function removeNamed(list: { name: string }[], name: string, kind: string): void {
  const index = list.findIndex((item) => item.name === name);
  if (index < 0) fail("VBOX_E_OBJECT_NOT_FOUND", `There is no ${kind} named '${name}'.`);
  list.splice(index, 1);
}

export const hardwareRows: Rows<MachineObject> = {
  "name: string": own("name"),
  "description: string": own("description"),
  "groups: string[]": own("groups"),
  "OSTypeId: string": own("osTypeId"),
  "snapshotFolder: string": {
    get: ({ machine }) => machine.snapshotFolder,
    set: ({ mutable }, folder: string) => (mutable.settings.snapshotFolder = folder || "Snapshots"),
  },
  "hardwareUUID: string": {
    get: ({ settings, machine }) => settings.hardwareUuid || machine.id,
    set: ({ mutable }, id: string) => (mutable.settings.hardwareUuid = id),
  },
  "CPUCount: unsignedInt": own("cpuCount"),
  "CPUHotPlugEnabled: boolean": own("cpuHotPlugEnabled"),
  "CPUExecutionCap: unsignedInt": own("cpuExecutionCap"),
  "CPUProfile: string": own("cpuProfile"),
  "memorySize: unsignedInt": own("memorySize"),
  "memoryBalloonSize: unsignedInt": own("memoryBalloonSize"),
  "pageFusionEnabled: boolean": own("pageFusionEnabled"),
  "firmwareType: FirmwareType": own("firmwareType"),
  "chipsetType: ChipsetType": own("chipsetType"),
  "paravirtProvider: ParavirtProvider": own("paravirtProvider"),
  "pointingHIDType: PointingHIDType": own("pointingHidType"),
  "keyboardHIDType: KeyboardHIDType": own("keyboardHidType"),
  "HPETEnabled: boolean": own("hpetEnabled"),
  "RTCUseUTC: boolean": own("rtcUseUtc"),
  "clipboardMode: ClipboardMode": own("clipboardMode"),
  "dnDMode: DnDMode": own("dndMode"),
  "defaultFrontend: string": own("defaultFrontend"),
  "teleporterEnabled: boolean": teleporter("enabled"),
  "teleporterPort: unsignedInt": teleporter("port"),
  "teleporterAddress: string": teleporter("address"),
  "teleporterPassword: string": teleporter("password"),
  "autostartEnabled: boolean": autostart("enabled"),
  "autostartDelay: unsignedInt": autostart("delay"),
  "autostopType: AutostopType": autostart("autostopType"),
  "getBootOrder(position: unsignedInt): DeviceType": (object, position: number) =>
    object.settings.bootOrder[bootIndex(object, position)],
  "setBootOrder(position: unsignedInt, device: DeviceType)": (object, position: number, device: Main.BootDevice) =>
    (object.mutable.settings.bootOrder[bootIndex(object, position)] = device),
  "getCPUProperty(property: CPUPropertyType): boolean": ({ settings }, name: keyof typeof CPU_PROPERTIES) =>
    settings.cpuProperties[CPU_PROPERTIES[name]],
  "setCPUProperty(property: CPUPropertyType, value: boolean)": (
    { mutable },
    name: keyof typeof CPU_PROPERTIES,
    value: boolean,
  ) => (mutable.settings.cpuProperties[CPU_PROPERTIES[name]] = value),
  "getHWVirtExProperty(property: HWVirtExPropertyType): boolean": (
    { settings },
    name: keyof typeof VIRTUALISATION_PROPERTIES,
  ) => settings.hwVirtExProperties[VIRTUALISATION_PROPERTIES[name]],
  "setHWVirtExProperty(property: HWVirtExPropertyType, value: boolean)": (
    { mutable },
    name: keyof typeof VIRTUALISATION_PROPERTIES,
    value: boolean,
  ) => (mutable.settings.hwVirtExProperties[VIRTUALISATION_PROPERTIES[name]] = value),

  "BIOSSettings: IBIOSSettings": part("biosSettings"),
  "graphicsAdapter: IGraphicsAdapter": part("graphicsAdapter"),
  "VRDEServer: IVRDEServer": part("vrdeServer"),
  "audioSettings: IAudioSettings": part("audioAdapter"),
  "getNetworkAdapter(slot: unsignedInt): INetworkAdapter": (object, slot: number) =>
    new Part(object, slot, (all) => all.networkAdapters[slot]),
  "getSerialPort(slot: unsignedInt): ISerialPort": (object, slot: number) =>
    new Part(object, slot, (all) => all.serialPorts[slot]),
  "sharedFolders: ISharedFolder[]": (object) =>
    object.settings.sharedFolders.map(
      ({ name }) => new Part(object, name, (all) => all.sharedFolders.find((folder) => folder.name === name)),
    ),
  "createSharedFolder(name: string, hostPath: string, writable: boolean, automount: boolean, autoMountPoint: string)": (
    { mutable },
    name: string,
    hostPath: string,
    writable: boolean,
    autoMount: boolean,
    autoMountPoint: string,
  ) => mutable.settings.sharedFolders.push({ name, hostPath, writable, autoMount, autoMountPoint }),
  "removeSharedFolder(name: string)": ({ mutable }, name: string) =>
    removeNamed(mutable.settings.sharedFolders, name, "shared folder"),
};

const slotRow: Rows<Part<unknown>> = { "slot: unsignedInt": ({ place }) => place };

export const hardwareInterfaces = [
  defineInterface(
    "IBIOSSettings",
    settingRows<Main.BiosSettings>({
      "ACPIEnabled: boolean": "acpiEnabled",
      "IOAPICEnabled: boolean": "ioApicEnabled",
      "APICMode: APICMode": "apicMode",
      "bootMenuMode: BIOSBootMenuMode": "bootMenuMode",
      "logoFadeIn: boolean": "logoFadeIn",
      "logoFadeOut: boolean": "logoFadeOut",
      "logoDisplayTime: unsignedInt": "logoDisplayTime",
      "logoImagePath: string": "logoImagePath",
      "PXEDebugEnabled: boolean": "pxeDebugEnabled",
    }),
    {
      "timeOffset: long": {
        get: ({ settings }) => settings.timeOffset,
        set: ({ mutableSettings }, offset: bigint) => (mutableSettings.timeOffset = Number(offset)),
      },
    },
  ),
  defineInterface(
    "IGraphicsAdapter",
    settingRows<Main.GraphicsAdapter>({
      "graphicsControllerType: GraphicsControllerType": "graphicsControllerType",
      "VRAMSize: unsignedInt": "vramSize",
      "monitorCount: unsignedInt": "monitorCount",
      "accelerate3DEnabled: boolean": "accelerate3DEnabled",
      "accelerate2DVideoEnabled: boolean": "accelerate2DVideoEnabled",
    }),
  ),
  defineInterface(
    "IVRDEServer",
    settingRows<Main.VrdeServerSettings>({
      "enabled: boolean": "enabled",
      "authType: AuthType": "authType",
      "authTimeout: unsignedInt": "authTimeout",
      "authLibrary: string": "authLibrary",
      "allowMultiConnection: boolean": "allowMultiConnection",
      "reuseSingleConnection: boolean": "reuseSingleConnection",
    }),
    {
      "VRDEProperties: string[]": ({ settings }) => Object.keys(settings.properties),
      "getVRDEProperty(key: string): string": ({ settings }, key: string) =>
        Object.hasOwn(settings.properties, key) ? settings.properties[key] : "",
      "setVRDEProperty(key: string, value: string)": ({ mutableSettings: server }, key: string, value: string) => {
        server.properties = { ...server.properties, [key]: value };
        if (value === "") delete server.properties[key];
      },
    },
  ),
  defineInterface<Part<Main.AudioAdapter>>("IAudioSettings", { "adapter: IAudioAdapter": (audio) => audio }),
  defineInterface(
    "IAudioAdapter",
    settingRows<Main.AudioAdapter>({
      "enabled: boolean": "enabled",
      "enabledIn: boolean": "enabledIn",
      "enabledOut: boolean": "enabledOut",
      "audioController: AudioControllerType": "audioController",
      "audioDriver: AudioDriverType": "audioDriver",
    }),
  ),
  defineInterface(
    "ISerialPort",
    settingRows<Main.SerialPortSettings>({
      "enabled: boolean": "enabled",
      "IOBase: unsignedInt": "ioBase",
      "IRQ: unsignedInt": "irq",
      "uartType: UartType": "uartType",
      "hostMode: PortMode": "hostMode",
      "server: boolean": "server",
      "path: string": "path",
    }),
    slotRow,
  ),
  defineInterface(
    "ISharedFolder",
    settingRows<Main.SharedFolder>({
      "writable: boolean": "writable",
      "autoMount: boolean": "autoMount",
      "autoMountPoint: string": "autoMountPoint",
    }),
    readOnly(({ settings }) => settings, "name: string, hostPath: string"),
  ),
  defineInterface(
    "INetworkAdapter",
    settingRows<Main.NetworkAdapter>({
      "enabled: boolean": "enabled",
      "adapterType: NetworkAdapterType": "adapterType",
      "MACAddress: string": "macAddress",
      "attachmentType: NetworkAttachmentType": "attachmentType",
      "cableConnected: boolean": "cableConnected",
      "lineSpeed: unsignedInt": "lineSpeed",
      "bootPriority: unsignedInt": "bootPriority",
      "promiscModePolicy: NetworkAdapterPromiscModePolicy": "promiscModePolicy",
      "traceEnabled: boolean": "traceEnabled",
      "traceFile: string": "traceFile",
      "bridgedInterface: string": "bridgedInterface",
      "hostOnlyInterface: string": "hostOnlyInterface",
      "hostOnlyNetwork: string": "hostOnlyNetwork",
      "internalNetwork: string": "internalNetwork",
      "NATNetwork: string": "natNetwork",
      "genericDriver: string": "genericDriver",
    }),
    slotRow,
    { "NATEngine: INATEngine": (adapter) => adapter.inner(({ natEngine }) => natEngine) },
  ),
  defineInterface(
    "INATEngine",
    settingRows<Main.NatEngine>({
      "network: string": "network",
      "hostIP: string": "hostIp",
      "localhostReachable: boolean": "localhostReachable",
      "DNSPassDomain: boolean": "dnsPassDomain",
      "DNSProxy: boolean": "dnsProxy",
      "DNSUseHostResolver: boolean": "dnsUseHostResolver",
      "TFTPPrefix: string": "tftpPrefix",
      "TFTPBootFile: string": "tftpBootFile",
      "TFTPNextServer: string": "tftpNextServer",
    }),
    {
      // VirtualBox lists the protocol by its number.
      "redirects: string[]": ({ settings }) =>
        settings.redirects.map(({ name, protocol, hostIp, hostPort, guestIp, guestPort }) =>
          [name, Number(protocol === "TCP"), hostIp, hostPort, guestIp, guestPort].join(),
        ),
      "addRedirect(name: string, proto: NATProtocol, hostIP: string, hostPort: unsignedShort, guestIP: string, guestPort: unsignedShort)":
        (
          { mutableSettings },
          name: string,
          protocol: "TCP" | "UDP",
          hostIp: string,
          hostPort: number,
          guestIp: string,
          guestPort: number,
        ) => mutableSettings.redirects.push({ name, protocol, hostIp, hostPort, guestIp, guestPort }),
      "removeRedirect(name: string)": ({ mutableSettings }, name: string) =>
        removeNamed(mutableSettings.redirects, name, "port forward"),
    },
  ),
];
