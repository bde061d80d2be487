import type {
  AudioAdapter,
  BiosSettings,
  BootDevice,
  GraphicsAdapter,
  HardwareSettings,
  SerialPortSettings,
  SharedFolder,
  VrdeServerSettings,
} from "../api/settings.js";
import type { XmlElement } from "../xml/element.js";
import { at, dictionary, list, record, slots, within, type Codec, type Fields } from "./codec.js";
import { networkAdapters } from "./network.js";
import { either, flag, integer, matching, name, oneOf, text, uuid, type Scalar } from "./scalars.js";
import { storageControllers } from "./storage.js";

const MAX_MEMORY_MIB = 2 ** 21;
const count = integer(0, 2 ** 32 - 1);
const transferMode = oneOf(["Disabled", "HostToGuest", "GuestToHost", "Bidirectional"]);

const hardware = <Value>(path: string, scalar: Scalar<Value>, whenAbsent: NoInfer<Value>): Codec<Value> =>
  at(`Hardware/${path}`, scalar, whenAbsent);
const enabled = (element: string, whenAbsent: boolean): Codec<boolean> => at(`${element}/@enabled`, flag, whenAbsent);

const bootDevice = at("@device", oneOf(["Null", "Floppy", "DVD", "HardDisk", "Network"], { Null: "None" }), "Null");
const bootPositions = slots({ name: "Order", attribute: "position", first: 1, isComplete: true }, [
  ...Array<Codec<BootDevice>>(4).fill(bootDevice),
]);

/** A file has either no order, or the whole of it. */
const bootOrder: Codec<BootDevice[]> = {
  read: (boot) => (boot ? bootPositions.read(boot) : ["Floppy", "DVD", "HardDisk", "Null"]),
  write(boot: XmlElement, order: BootDevice[], old?: BootDevice[], label?: string): void {
    bootPositions.write(boot, order, boot.find("Order") && old, label);
  },
};

const biosSettings = record<BiosSettings>({
  acpiEnabled: enabled("ACPI", true),
  ioApicEnabled: enabled("IOAPIC", false),
  apicMode: at("APIC/@mode", oneOf(["Disabled", "APIC", "X2APIC"]), "APIC"),
  bootMenuMode: at("BootMenu/@mode", oneOf(["Disabled", "MenuOnly", "MessageAndMenu"]), "MessageAndMenu"),
  logoFadeIn: at("Logo/@fadeIn", flag, true),
  logoFadeOut: at("Logo/@fadeOut", flag, true),
  logoDisplayTime: at("Logo/@displayTime", count, 0),
  logoImagePath: at("Logo/@imagePath", text, ""),
  timeOffset: at("TimeOffset/@value", integer(-(2 ** 45), 2 ** 45), 0),
  pxeDebugEnabled: enabled("PXEDebug", false),
});

const graphicsAdapter = record<GraphicsAdapter>({
  graphicsControllerType: at(
    "@controller",
    oneOf(["Null", "VBoxVGA", "VMSVGA", "VBoxSVGA"], { Null: "None" }),
    "VBoxVGA",
  ),
  vramSize: at("@VRAMSize", integer(0, 256), 8),
  monitorCount: at("@monitorCount", integer(1, 64), 1),
  accelerate3DEnabled: at("@accelerate3D", flag, false),
  accelerate2DVideoEnabled: at("@accelerate2DVideo", flag, false),
});

const vrdeServer = record<VrdeServerSettings>({
  enabled: at("@enabled", flag, false),
  authType: at("@authType", oneOf(["Null", "External", "Guest"]), "Null"),
  authTimeout: at("@authTimeout", count, 5000),
  authLibrary: at("@authLibrary", text, ""),
  allowMultiConnection: at("@allowMultiConnection", flag, false),
  reuseSingleConnection: at("@reuseSingleConnection", flag, false),
  properties: within("VRDEProperties", dictionary("Property")),
});

function audioAdapter(version: number): Codec<AudioAdapter> {
  return record<AudioAdapter>({
    audioController: at(
      "@controller",
      oneOf(["AC97", "SB16", "HDA", "VirtioSound"], { VirtioSound: "Virtio-Sound" }),
      "AC97",
    ),
    audioCodec: at("@codec", text, ""),
    audioDriver: at("@driver", text, "Null"),
    enabled: at("@enabled", flag, false),
    enabledIn: at("@enabledIn", flag, version < 17),
    enabledOut: at("@enabledOut", flag, version < 17),
  });
}

function serialPorts(version: number): Codec<SerialPortSettings[]> {
  const port = (ioBase: number, irq: number): Codec<SerialPortSettings> =>
    record<SerialPortSettings>({
      enabled: at("@enabled", flag, false),
      ioBase: at(version < 20 ? "@IOBase" : "@IOAddress", integer(0, 0xfff8, 16), ioBase),
      irq: at("@IRQ", integer(0, 255), irq),
      uartType: at(
        "@uartType",
        oneOf(["U16450", "U16550A", "U16750"], { U16450: "16450", U16550A: "16550A", U16750: "16750" }),
        "U16550A",
      ),
      server: at("@server", flag, false),
      path: at("@path", text, ""),
      hostMode: at("@hostMode", oneOf(["Disconnected", "HostPipe", "HostDevice", "RawFile", "TCP"]), "Disconnected"),
    });
  const layout = { name: "Port", attribute: "slot", first: 0, isComplete: true };
  return slots(layout, [port(0x3f8, 4), port(0x2f8, 3), port(0x3e8, 4), port(0x2e8, 3)]);
}

const sharedFolder = record<SharedFolder>({
  name: at("@name", name, ""),
  hostPath: at("@hostPath", matching(/^([/\\]|[a-z]:[/\\])/i, "an absolute path"), ""),
  writable: at("@writable", flag, false),
  autoMount: at("@autoMount", flag, false),
  autoMountPoint: at("@autoMountPoint", text, ""),
});

const usbController = record<HardwareSettings["usbControllers"][number]>({
  name: at("@name", name, ""),
  type: at("@type", oneOf(["OHCI", "EHCI", "XHCI"]), "OHCI"),
});

/** Of a `Machine` or `Snapshot` element. `version` is the file's, after the dot: defaults and places vary with it. */
export function hardwareFields(version: number): Fields<HardwareSettings> {
  const mice = [
    "PS2Mouse",
    "USBMouse",
    "USBTablet",
    "ComboMouse",
    "USBMultiTouch",
    "USBMultiTouchScreenPlusPad",
  ] as const;
  const paravirtProviders = oneOf(["None", "Default", "Legacy", "Minimal", "HyperV", "KVM"]);
  return {
    hardwareUuid: hardware("@uuid", uuid, ""),
    cpuCount: hardware("CPU/@count", integer(1, 64), 1),
    cpuExecutionCap: hardware("CPU/@executionCap", integer(1, 100), 100),
    cpuHotPlugEnabled: hardware("CPU/@hotplug", flag, false),
    cpuProfile: hardware("CPU/@CpuProfile", text, "host"),
    cpuProperties: within(
      "Hardware/CPU",
      record({
        pae: enabled("PAE", true),
        longMode: enabled("LongMode", true),
        apic: enabled("APIC", true),
        x2apic: enabled("X2APIC", false),
        nestedHwVirt: enabled("NestedHWVirt", false),
      }),
    ),
    hwVirtExProperties: within(
      "Hardware/CPU",
      record({
        enabled: enabled("HardwareVirtEx", true),
        nestedPaging: enabled("HardwareVirtExNestedPaging", true),
        largePages: enabled("HardwareVirtExLargePages", false),
        vpid: enabled("HardwareVirtExVPID", true),
        unrestrictedExecution: enabled("HardwareVirtExUX", true),
      }),
    ),
    memorySize: hardware("Memory/@RAMSize", integer(4, MAX_MEMORY_MIB), 128),
    pageFusionEnabled: hardware("Memory/@PageFusion", flag, false),
    memoryBalloonSize: hardware("Guest/@memoryBalloonSize", integer(0, MAX_MEMORY_MIB), 0),
    firmwareType: hardware("Firmware/@type", oneOf(["BIOS", "EFI", "EFI32", "EFI64", "EFIDUAL"]), "BIOS"),
    keyboardHidType: hardware(
      "HID/@Keyboard",
      oneOf(["None", "PS2Keyboard", "USBKeyboard", "ComboKeyboard"]),
      "PS2Keyboard",
    ),
    pointingHidType: hardware("HID/@Pointing", oneOf(["None", ...mice]), "PS2Mouse"),
    hpetEnabled: hardware("HPET/@enabled", flag, false),
    chipsetType: hardware("Chipset/@type", oneOf(["PIIX3", "ICH9"]), "PIIX3"),
    paravirtProvider: hardware("Paravirt/@provider", paravirtProviders, version < 16 ? "Legacy" : "Default"),
    bootOrder: within("Hardware/Boot", bootOrder),
    graphicsAdapter: within("Hardware/Display", graphicsAdapter),
    vrdeServer: within("Hardware/RemoteDisplay", vrdeServer),
    biosSettings: within(version < 20 ? "Hardware/BIOS" : "Hardware/Firmware", biosSettings),
    usbControllers: within(
      "Hardware/USB/Controllers",
      list("Controller", usbController, (each) => each.name),
    ),
    networkAdapters: within("Hardware/Network", networkAdapters(version)),
    serialPorts: within("Hardware/UART", serialPorts(version)),
    audioAdapter: within("Hardware/AudioAdapter", audioAdapter(version)),
    rtcUseUtc: hardware("RTC/@localOrUTC", either("UTC", "local"), false),
    sharedFolders: within(
      "Hardware/SharedFolders",
      list("SharedFolder", sharedFolder, (each) => each.name),
    ),
    clipboardMode: hardware("Clipboard/@mode", transferMode, "Disabled"),
    dndMode: hardware("DragAndDrop/@mode", transferMode, "Disabled"),
    defaultFrontend: hardware("Frontend/Default/@type", text, ""),
    autostart: within(
      "Autostart",
      record<HardwareSettings["autostart"]>({
        enabled: at("@enabled", flag, false),
        delay: at("@delay", count, 0),
        autostopType: at("@autostop", oneOf(["Disabled", "SaveState", "PowerOff", "AcpiShutdown"]), "Disabled"),
      }),
    ),
    storageControllers: storageControllers(version),
  };
}
