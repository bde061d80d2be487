import { parseFields, type Field } from "./notation.js";

const TRANSFER_MODES = "Disabled HostToGuest GuestToHost Bidirectional";

/** The values that are served. Any other is refused by name. */
const VALUES: Record<string, string> = {
  AccessMode: "ReadOnly ReadWrite",
  APICMode: "Disabled APIC X2APIC",
  AudioControllerType: "AC97 SB16 HDA VirtioSound",
  AudioDriverType: "Default Null OSS ALSA Pulse WinMM DirectSound WAS CoreAudio MMPM SolAudio",
  AuthType: "Null External Guest",
  AutostopType: "Disabled SaveState PowerOff AcpiShutdown",
  BIOSBootMenuMode: "Disabled MenuOnly MessageAndMenu",
  BitmapFormat: "BGR0 BGRA RGBA PNG",
  ChipsetType: "PIIX3 ICH9",
  CleanupMode: "UnregisterOnly DetachAllReturnNone DetachAllReturnHardDisksOnly Full",
  ClipboardMode: TRANSFER_MODES,
  CloneMode: "MachineState MachineAndChildStates AllStates",
  CloneOptions: "Link KeepAllMACs KeepNATMACs KeepDiskNames KeepHwUUIDs",
  CPUPropertyType: "PAE LongMode APIC X2APIC HWVirt",
  DeviceType: "Null Floppy DVD HardDisk Network",
  DnDMode: TRANSFER_MODES,
  ExportOptions: "CreateManifest ExportDVDImages StripAllMACs StripAllNonNATMACs",
  FirmwareType: "BIOS EFI EFI32 EFI64 EFIDUAL",
  GraphicsControllerType: "Null VBoxVGA VMSVGA VBoxSVGA",
  GuestMonitorStatus: "Enabled",
  HWVirtExPropertyType: "Enabled VPID NestedPaging UnrestrictedExecution LargePages",
  ImportOptions: "KeepAllMACs KeepNATMACs ImportToVDI",
  KeyboardHIDType: "None PS2Keyboard USBKeyboard ComboKeyboard",
  LockType: "Shared Write",
  MachineState: `PoweredOff Saved Teleported Aborted Running Paused Starting Stopping Saving Restoring Teleporting
    TeleportingIn LiveSnapshotting OnlineSnapshotting DeletingSnapshotOnline`,
  MediumState: "NotCreated Created LockedRead LockedWrite Inaccessible",
  MediumType: "Normal Immutable Writethrough Shareable Readonly MultiAttach",
  MediumVariant: "Standard Fixed VmdkStreamOptimized Diff",
  NATProtocol: "UDP TCP",
  NetworkAdapterPromiscModePolicy: "Deny AllowNetwork AllowAll",
  NetworkAdapterType: "Am79C970A Am79C973 Am79C960 I82540EM I82543GC I82545EM Virtio",
  NetworkAttachmentType: "Null NAT Bridged Internal HostOnly Generic NATNetwork HostOnlyNetwork",
  ParavirtProvider: "None Default Legacy Minimal HyperV KVM",
  PointingHIDType: "None PS2Mouse USBMouse USBTablet ComboMouse USBMultiTouch USBMultiTouchScreenPlusPad",
  PortMode: "Disconnected HostPipe HostDevice RawFile TCP",
  SessionState: "Unlocked Locked Spawning",
  SessionType: "Null WriteLock Remote Shared",
  StorageBus: "IDE SATA SCSI Floppy SAS USB PCIe VirtioSCSI",
  StorageControllerType: "LsiLogic BusLogic IntelAhci PIIX3 PIIX4 ICH6 I82078 LsiLogicSas USB NVMe VirtioSCSI",
  UartType: "U16450 U16550A U16750",
  VBoxEventType: `Any MachineEvent SnapshotEvent OnMachineRegistered OnMachineStateChanged OnMachineDataChanged
    OnSessionStateChanged OnExtraDataChanged OnMediumRegistered OnSnapshotTaken OnSnapshotDeleted OnSnapshotChanged
    OnSnapshotRestored OnGuestPropertyChanged OnRuntimeError`,
};

export const ENUMERATIONS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries(VALUES).map(([name, values]) => [name, values.split(/\s+/)]),
);

/** The interfaces that travel by value. */
export const STRUCTURES: ReadonlyMap<string, readonly Field[]> = new Map([
  [
    "IMediumAttachment",
    parseFields(
      "machine: IMachine, medium: IMedium, controller: string, port: int, device: int, type: DeviceType, " +
        "passthrough: boolean, temporaryEject: boolean, isEjected: boolean, nonRotational: boolean, discard: boolean, " +
        "hotPluggable: boolean, bandwidthGroup: string",
    ),
  ],
  [
    "IGuestOSType",
    parseFields(
      "familyId: string, familyDescription: string, id: string, description: string, is64Bit: boolean, " +
        "recommendedRAM: unsignedInt",
    ),
  ],
]);
