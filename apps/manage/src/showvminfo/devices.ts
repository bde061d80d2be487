import type { Frozen, SerialPortSettings, SharedFolder } from "@vm/main";
import { onOrOff } from "../output/fields.js";
import { UART_TYPES, wordFor } from "../vocabulary.js";
import { keyed, labelled, row, type Row } from "./rows.js";
import type { Hardware } from "./system.js";

const MICE = {
  None: ["none", "None"],
  PS2Mouse: ["ps2mouse", "PS/2 Mouse"],
  USBMouse: ["usbmouse", "USB Mouse"],
  USBTablet: ["usbtablet", "USB Tablet"],
  ComboMouse: ["combomouse", "USB Tablet and PS/2 Mouse"],
  USBMultiTouch: ["usbmultitouch", "USB Multi-Touch"],
  USBMultiTouchScreenPlusPad: ["usbmtscreenpluspad", "USB Multi-Touch Screen and Pad"],
} as const;

const KEYBOARDS = {
  None: ["none", "None"],
  PS2Keyboard: ["ps2kbd", "PS/2 Keyboard"],
  USBKeyboard: ["usbkbd", "USB Keyboard"],
  ComboKeyboard: ["combokbd", "USB and PS/2 Keyboard"],
} as const;

function serialMode({ hostMode, server, path }: Frozen<SerialPortSettings>): [word: string, phrase: string] {
  const side = server ? "server" : "client";
  switch (hostMode) {
    case "Disconnected":
      return ["disconnected", "disconnected"];
    case "RawFile":
      return [`file,${path}`, `attached to raw file '${path}'`];
    case "HostPipe":
      return [`${side},${path}`, `attached to pipe (${side}) '${path}'`];
    case "TCP":
      return [`tcp${side},${path}`, `attached to tcp (${side}) '${path}'`];
    case "HostDevice":
      return [path, `attached to device '${path}'`];
  }
}

function serialRows(port: Frozen<SerialPortSettings>, slot: number): Row[] {
  const [key, label] = [`uart${slot + 1}`, `UART ${slot + 1}`];
  if (!port.enabled) return [row(key, label, false)];
  const base = `0x${port.ioBase.toString(16).padStart(4, "0")}`;
  const [mode, phrase] = serialMode(port);
  const type = wordFor(UART_TYPES, port.uartType);
  return [
    row(key, label, `${base},${port.irq}`, `I/O base: ${base}, IRQ: ${port.irq}, ${phrase}, ${type}`),
    keyed(`uartmode${slot + 1}`, mode),
    keyed(`uarttype${slot + 1}`, type),
  ];
}

export function deviceRows(hardware: Hardware): Row[] {
  const { audioAdapter: audio, clipboardMode, dndMode } = hardware;
  const [mouse, mouseName] = MICE[hardware.pointingHidType];
  const [keyboard, keyboardName] = KEYBOARDS[hardware.keyboardHidType];
  const card = `enabled (Driver: ${audio.audioDriver}, Controller: ${audio.audioController}, Codec: ${audio.audioCodec})`;
  const modeName = (mode: string): string => (mode === "Disabled" ? "disabled" : mode);
  return [
    row("hidpointing", "Pointing Device", mouse, mouseName),
    row("hidkeyboard", "Keyboard Device", keyboard, keyboardName),
    ...hardware.serialPorts.flatMap(serialRows),
    row("audio", "Audio", audio.enabled ? audio.audioDriver.toLowerCase() : "none", audio.enabled ? card : "disabled"),
    row("audio_out", "Audio playback", audio.enabledOut),
    row("audio_in", "Audio capture", audio.enabledIn),
    row("clipboard", "Clipboard Mode", clipboardMode.toLowerCase(), modeName(clipboardMode)),
    row("draganddrop", "Drag and drop Mode", dndMode.toLowerCase(), modeName(dndMode)),
  ];
}

export function remoteDesktopRows({ vrdeServer: server }: Hardware, port: number | undefined): Row[] {
  if (!server.enabled && port === undefined) return [row("vrde", "VRDE", false)];
  const { "TCP/Address": address = "127.0.0.1", "TCP/Ports": ports = "3389" } = server.properties;
  const authType = server.authType.toLowerCase();
  const sharing = `MultiConn: ${onOrOff(server.allowMultiConnection)}, ReuseSingleConn: ${onOrOff(server.reuseSingleConnection)}`;
  return [
    row(
      "vrde",
      "VRDE",
      true,
      `enabled (Address ${address}, Ports ${ports}, ${sharing}, Authentication type: ${authType})`,
    ),
    port === undefined ? keyed("vrdeport", -1) : row("vrdeport", "VRDE port", port),
    keyed("vrdeports", ports),
    keyed("vrdeaddress", address),
    keyed("vrdeauthtype", authType),
    keyed("vrdemulticon", server.allowMultiConnection),
    keyed("vrdereusecon", server.reuseSingleConnection),
    row("vrdevideochannel", "Video redirection", /^(true|1)$/i.test(server.properties["VideoChannel/Enabled"] ?? "")),
    ...Object.entries(server.properties).map(([name, value]) =>
      row(`vrdeproperty[${name}]`, "VRDE property", value, `${name} = "${value}"`),
    ),
  ];
}

export function usbRows({ usbControllers }: Hardware): Row[] {
  const has = (type: string): boolean => usbControllers.some((controller) => controller.type === type);
  return [
    row("usb", "OHCI USB", has("OHCI")),
    row("ehci", "EHCI USB", has("EHCI")),
    row("xhci", "xHCI USB", has("XHCI")),
  ];
}

function folderRows(folders: readonly Frozen<SharedFolder>[], kind: "Machine" | "Transient"): Row[] {
  return folders.flatMap(({ name, hostPath, writable, autoMount, autoMountPoint }, index) => {
    const traits = [
      `Host path: '${hostPath}' (${kind.toLowerCase()} mapping)`,
      writable ? "writable" : "readonly",
      ...(autoMount ? ["auto-mount"] : []),
      ...(autoMountPoint ? [`mount-point: '${autoMountPoint}'`] : []),
    ];
    return [
      keyed(`SharedFolderName${kind}Mapping${index + 1}`, name),
      keyed(`SharedFolderPath${kind}Mapping${index + 1}`, hostPath),
      { human: `Name: '${name}', ${traits.join(", ")}` },
    ];
  });
}

export function sharedFolderRows({ sharedFolders }: Hardware, transient: readonly SharedFolder[]): Row[] {
  const rows = [...folderRows(sharedFolders, "Machine"), ...folderRows(transient, "Transient")];
  if (rows.length === 0) return [labelled("Shared folders", "<none>")];
  return [{ human: "Shared folders:\n" }, ...rows, { human: "" }];
}
