// VBoxManage's words for the values of the API. Where several words have one value, the first is printed.
import type { MachineState } from "@vm/main";

export function wordFor<Value>(words: Readonly<Record<string, Value>>, value: Value): string {
  return Object.keys(words).find((word) => words[word] === value) ?? String(value);
}

export const BOOT_DEVICES = { none: "Null", floppy: "Floppy", dvd: "DVD", disk: "HardDisk", net: "Network" } as const;

export const ATTACHMENT_TYPES = {
  null: "Null",
  nat: "NAT",
  bridged: "Bridged",
  intnet: "Internal",
  hostonly: "HostOnly",
  hostonlynet: "HostOnlyNetwork",
  generic: "Generic",
  natnetwork: "NATNetwork",
} as const;

export const ADAPTER_TYPES = {
  Am79C970A: "Am79C970A",
  Am79C973: "Am79C973",
  Am79C960: "Am79C960",
  "82540EM": "I82540EM",
  "82543GC": "I82543GC",
  "82545EM": "I82545EM",
  virtio: "Virtio",
} as const;

export const PROMISCUOUS_MODES = { deny: "Deny", "allow-vms": "AllowNetwork", "allow-all": "AllowAll" } as const;

export const GRAPHICS_CONTROLLERS = {
  none: "Null",
  null: "Null",
  vboxvga: "VBoxVGA",
  vmsvga: "VMSVGA",
  vboxsvga: "VBoxSVGA",
} as const;

export const MICE = {
  none: "None",
  ps2: "PS2Mouse",
  usb: "USBMouse",
  usbtablet: "USBTablet",
  usbmultitouch: "USBMultiTouch",
  usbmtscreenpluspad: "USBMultiTouchScreenPlusPad",
} as const;

export const AUDIO_CONTROLLERS = { ac97: "AC97", hda: "HDA", sb16: "SB16", virtio: "VirtioSound" } as const;

export const UART_TYPES = { "16450": "U16450", "16550A": "U16550A", "16750": "U16750" } as const;

export const TRANSFER_MODES = ["Disabled", "HostToGuest", "GuestToHost", "Bidirectional"] as const;

export const MEDIUM_TYPES = ["Normal", "Writethrough", "Immutable", "Shareable", "Readonly", "MultiAttach"] as const;

export const STATES: Readonly<Record<MachineState, readonly [word: string, phrase: string]>> = {
  PoweredOff: ["poweroff", "powered off"],
  Saved: ["saved", "saved"],
  Teleported: ["teleported", "teleported"],
  Aborted: ["aborted", "aborted"],
  Running: ["running", "running"],
  Paused: ["paused", "paused"],
  Starting: ["starting", "starting"],
  Stopping: ["stopping", "stopping"],
  Saving: ["saving", "saving"],
  Restoring: ["restoring", "restoring"],
  Teleporting: ["teleporting", "teleporting"],
  TeleportingIn: ["teleportingin", "teleporting (incoming)"],
  LiveSnapshotting: ["livesnapshotting", "live snapshotting"],
  OnlineSnapshotting: ["onlinesnapshotting", "online snapshotting"],
  DeletingSnapshotOnline: ["deletingsnapshotlive", "deleting snapshot live"],
};
