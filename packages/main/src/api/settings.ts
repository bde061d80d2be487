/** A view of plain data that cannot be changed. */
export type Frozen<Data> = Data extends object ? { readonly [Key in keyof Data]: Frozen<Data[Key]> } : Data;

export type DeviceType = "HardDisk" | "DVD" | "Floppy";
export type BootDevice = DeviceType | "Network" | "Null";
export type TransferMode = "Disabled" | "HostToGuest" | "GuestToHost" | "Bidirectional";

/** The attributes of IMachine and its parts that a settings file holds, as plain data. */
export interface MachineSettings extends HardwareSettings {
  /** A change also renames the machine's file and folder, if they had the old name. */
  name: string;
  description: string;
  /** Such as `/` or `/web/staging`. */
  groups: string[];
  osTypeId: string;
  /** Absolute, or relative to the machine's folder. */
  snapshotFolder: string;
  teleporter: TeleporterSettings;
}

/** The part of the settings that a snapshot keeps. */
export interface HardwareSettings {
  /** Empty for the machine's own. */
  hardwareUuid: string;
  /** In MiB. */
  memorySize: number;
  /** In MiB. */
  memoryBalloonSize: number;
  pageFusionEnabled: boolean;
  cpuCount: number;
  /** In percent. */
  cpuExecutionCap: number;
  cpuHotPlugEnabled: boolean;
  cpuProfile: string;
  cpuProperties: { pae: boolean; longMode: boolean; apic: boolean; x2apic: boolean; nestedHwVirt: boolean };
  hwVirtExProperties: {
    enabled: boolean;
    nestedPaging: boolean;
    largePages: boolean;
    vpid: boolean;
    unrestrictedExecution: boolean;
  };
  firmwareType: "BIOS" | "EFI" | "EFI32" | "EFI64" | "EFIDUAL";
  chipsetType: "PIIX3" | "ICH9";
  paravirtProvider: "None" | "Default" | "Legacy" | "Minimal" | "HyperV" | "KVM";
  hpetEnabled: boolean;
  rtcUseUtc: boolean;
  keyboardHidType: "None" | "PS2Keyboard" | "USBKeyboard" | "ComboKeyboard";
  pointingHidType:
    "None" | "PS2Mouse" | "USBMouse" | "USBTablet" | "ComboMouse" | "USBMultiTouch" | "USBMultiTouchScreenPlusPad";
  clipboardMode: TransferMode;
  dndMode: TransferMode;
  defaultFrontend: string;
  /** Four positions. */
  bootOrder: BootDevice[];
  biosSettings: BiosSettings;
  graphicsAdapter: GraphicsAdapter;
  vrdeServer: VrdeServerSettings;
  audioAdapter: AudioAdapter;
  /** Eight slots. */
  networkAdapters: NetworkAdapter[];
  /** Four slots. */
  serialPorts: SerialPortSettings[];
  usbControllers: { name: string; type: "OHCI" | "EHCI" | "XHCI" }[];
  storageControllers: StorageController[];
  /** The permanent ones. */
  sharedFolders: SharedFolder[];
  autostart: { enabled: boolean; delay: number; autostopType: "Disabled" | "SaveState" | "PowerOff" | "AcpiShutdown" };
}

export interface TeleporterSettings {
  /** Whether the next start waits for an incoming machine. */
  enabled: boolean;
  port: number;
  address: string;
  password: string;
}

export interface BiosSettings {
  acpiEnabled: boolean;
  ioApicEnabled: boolean;
  apicMode: "Disabled" | "APIC" | "X2APIC";
  bootMenuMode: "Disabled" | "MenuOnly" | "MessageAndMenu";
  logoFadeIn: boolean;
  logoFadeOut: boolean;
  logoDisplayTime: number;
  logoImagePath: string;
  /** In milliseconds, from the host's time. */
  timeOffset: number;
  pxeDebugEnabled: boolean;
}

export interface GraphicsAdapter {
  graphicsControllerType: "Null" | "VBoxVGA" | "VMSVGA" | "VBoxSVGA";
  /** In MiB. */
  vramSize: number;
  monitorCount: number;
  accelerate3DEnabled: boolean;
  accelerate2DVideoEnabled: boolean;
}

export interface VrdeServerSettings {
  enabled: boolean;
  authType: "Null" | "External" | "Guest";
  /** In milliseconds. */
  authTimeout: number;
  /** Empty for that of the system properties. */
  authLibrary: string;
  allowMultiConnection: boolean;
  reuseSingleConnection: boolean;
  /** Such as `TCP/Ports` and `TCP/Address`. */
  properties: Record<string, string>;
}

export interface AudioAdapter {
  enabled: boolean;
  enabledIn: boolean;
  enabledOut: boolean;
  audioController: "AC97" | "SB16" | "HDA" | "VirtioSound";
  audioCodec: string;
  /** `Null`, or one of VirtualBox's names such as `Default`, `Pulse` or `ALSA`, which all mean the host's sound. */
  audioDriver: string;
}

export interface NetworkAdapter {
  enabled: boolean;
  adapterType: "Am79C970A" | "Am79C973" | "Am79C960" | "I82540EM" | "I82543GC" | "I82545EM" | "Virtio";
  /** Twelve hexadecimal digits. If it is empty, saving an enabled adapter makes one up. */
  macAddress: string;
  attachmentType: "Null" | "NAT" | "Bridged" | "Internal" | "HostOnly" | "Generic" | "NATNetwork" | "HostOnlyNetwork";
  cableConnected: boolean;
  /** In kbit/s. */
  lineSpeed: number;
  bootPriority: number;
  promiscModePolicy: "Deny" | "AllowNetwork" | "AllowAll";
  traceEnabled: boolean;
  traceFile: string;
  bridgedInterface: string;
  hostOnlyInterface: string;
  hostOnlyNetwork: string;
  internalNetwork: string;
  natNetwork: string;
  genericDriver: string;
  natEngine: NatEngine;
}

export interface NatEngine {
  /** Such as `192.168.0.0/16`, or empty. */
  network: string;
  hostIp: string;
  localhostReachable: boolean;
  dnsPassDomain: boolean;
  dnsProxy: boolean;
  dnsUseHostResolver: boolean;
  tftpPrefix: string;
  tftpBootFile: string;
  tftpNextServer: string;
  redirects: NatRedirect[];
}

export interface NatRedirect {
  /** If it is empty, saving makes one up. */
  name: string;
  protocol: "TCP" | "UDP";
  hostIp: string;
  hostPort: number;
  guestIp: string;
  guestPort: number;
}

export interface SerialPortSettings {
  enabled: boolean;
  ioBase: number;
  irq: number;
  uartType: "U16450" | "U16550A" | "U16750";
  hostMode: "Disconnected" | "HostPipe" | "HostDevice" | "RawFile" | "TCP";
  /** With `HostPipe` and `TCP`: whether to listen, not connect. */
  server: boolean;
  /** A file or socket. With `TCP`, the port of a server, or `HOST:PORT` for a client. */
  path: string;
}

export type StorageBus = "IDE" | "SATA" | "SCSI" | "Floppy" | "SAS" | "USB" | "PCIe" | "VirtioSCSI";

export type StorageControllerType =
  | "PIIX3"
  | "PIIX4"
  | "ICH6"
  | "IntelAhci"
  | "LsiLogic"
  | "BusLogic"
  | "I82078"
  | "LsiLogicSas"
  | "USB"
  | "NVMe"
  | "VirtioSCSI";

export interface StorageController {
  name: string;
  /** It decides the bus: see {@link storageBusOf}. */
  controllerType: StorageControllerType;
  portCount: number;
  useHostIoCache: boolean;
  bootable: boolean;
  attachments: MediumAttachment[];
}

export interface MediumAttachment {
  port: number;
  device: number;
  type: DeviceType;
  /** Empty in an empty drive. */
  mediumId: string;
  passthrough: boolean;
  temporaryEject: boolean;
  nonRotational: boolean;
  discard: boolean;
  hotPluggable: boolean;
}

export interface SharedFolder {
  name: string;
  /** Absolute. */
  hostPath: string;
  writable: boolean;
  autoMount: boolean;
  autoMountPoint: string;
}
