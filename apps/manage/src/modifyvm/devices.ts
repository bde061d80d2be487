import { resolve } from "node:path";
import type { SerialPortSettings } from "@vm/main";
import { choice, oneOf, onOff, type Reader, toInteger } from "../arguments/values.js";
import { AUDIO_CONTROLLERS, MICE, TRANSFER_MODES, UART_TYPES } from "../vocabulary.js";
import { change, type Change, type Changes, type Draft, fieldsOf, machineField, slotOf } from "./change.js";

function portOf(draft: Draft): SerialPortSettings {
  const { serialPorts } = draft.settings;
  return serialPorts[slotOf(serialPorts, draft)];
}

const serialAddress: Reader<Partial<SerialPortSettings>> = {
  hint: "off | IOBASE IRQ",
  read(take) {
    const base = take();
    if (/^(off|disable)$/i.test(base)) return { enabled: false };
    return { enabled: true, ioBase: toInteger(base, 0, 0xffff), irq: toInteger(take(), 0, 255) };
  },
};

const serialMode: Reader<Partial<SerialPortSettings>> = {
  hint: "disconnected | file FILE | server PIPE | client PIPE | tcpserver PORT | tcpclient HOST:PORT | DEVICE",
  read(take) {
    const mode = take();
    switch (mode.toLowerCase()) {
      case "disconnected":
        return { hostMode: "Disconnected" };
      case "file":
        return { hostMode: "RawFile", path: resolve(take()) };
      case "server":
      case "client":
        return { hostMode: "HostPipe", server: /server/i.test(mode), path: resolve(take()) };
      case "tcpserver":
      case "tcpclient":
        return { hostMode: "TCP", server: /server/i.test(mode), path: take() };
      default:
        return { hostMode: "HostDevice", path: mode };
    }
  },
};

export const SERIAL: Changes = {
  uartN: change(serialAddress, (values, draft) => void Object.assign(portOf(draft), values)),
  "uart-modeN": change(serialMode, (values, draft) => void Object.assign(portOf(draft), values)),
  "uart-typeN": fieldsOf(portOf)("uartType", choice(UART_TYPES)),
};

const audio = fieldsOf(({ settings }) => settings.audioAdapter);

const AUDIO_DRIVERS = {
  none: "Null",
  null: "Null",
  default: "Default",
  pulse: "Pulse",
  alsa: "ALSA",
  oss: "OSS",
  coreaudio: "CoreAudio",
  dsound: "DirectSound",
  was: "WAS",
};

export const AUDIO: Changes = {
  "audio-enabled": audio("enabled", onOff),
  "audio-controller": audio("audioController", choice(AUDIO_CONTROLLERS)),
  "audio-driver": audio("audioDriver", choice(AUDIO_DRIVERS)),
  "audio-codec": audio("audioCodec", oneOf("STAC9700", "AD1980", "STAC9221", "SB16")),
  "audio-in": audio("enabledIn", onOff),
  "audio-out": audio("enabledOut", onOff),
  // Before VirtualBox 7, one option chose the driver and switched the card on.
  audio: change(choice({ ...AUDIO_DRIVERS, none: undefined }), (audioDriver, { settings }) => {
    Object.assign(settings.audioAdapter, audioDriver ? { enabled: true, audioDriver } : { enabled: false });
  }),
};

function usbController(type: "OHCI" | "EHCI" | "XHCI"): Reader<Change> {
  return change(onOff, (isOn, { settings }) => {
    const others = settings.usbControllers.filter((controller) => controller.type !== type);
    settings.usbControllers = isOn ? [...others, { name: type, type }] : others;
  });
}

export const INPUT: Changes = {
  mouse: machineField("pointingHidType", choice(MICE)),
  keyboard: machineField("keyboardHidType", choice({ none: "None", ps2: "PS2Keyboard", usb: "USBKeyboard" })),
  "clipboard-mode|clipboard": machineField("clipboardMode", oneOf(...TRANSFER_MODES)),
  "drag-and-drop": machineField("dndMode", oneOf(...TRANSFER_MODES)),
  "usb-ohci|usb": usbController("OHCI"),
  "usb-ehci": usbController("EHCI"),
  "usb-xhci": usbController("XHCI"),
};
