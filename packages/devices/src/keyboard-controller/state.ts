import { defineUnit, type Fields, type StateOf } from "@vm/ssm";

export const MAX_WAITING_SCANCODES = 65_536;
/** The most bytes that a keyboard or a mouse holds for the controller. */
export const MAX_OUTPUT_BYTES = 256;

const output = { type: "list", of: "u8", maxLength: MAX_OUTPUT_BYTES } as const;

const keyboardFields = {
  output,
  lastOutput: "u8",
  /** The command that waits for its argument, or 0. */
  pendingCommand: "u8",
  isScanning: "bool",
  scancodeSet: { type: "u8", min: 1, max: 2 },
  lights: "u8",
  /** What the host has typed and the keyboard has not yet sent, in set 1. */
  waiting: { type: "list", of: "u8", maxLength: MAX_WAITING_SCANCODES },
  nextKeyNs: "u53",
} as const satisfies Fields;

const mouseFields = {
  output,
  pendingCommand: "u8",
  isReporting: "bool",
  /** In remote mode it sends a packet only when asked. */
  isRemote: "bool",
  isEchoing: "bool",
  isScaled: "bool",
  resolution: "u8",
  /** The last three sample rates, with the newest in the lowest byte. */
  sampleRates: { type: "u32", max: 0xff_ffff },
  /** 0, or 3 with a wheel, or 4 with a wheel and five buttons. */
  id: "u8",
  buttons: "u8",
  /** The movement that no packet has carried yet: right, up, and the wheel downwards. */
  dx: "s16",
  dy: "s16",
  dz: "s16",
} as const satisfies Fields;

export const keyboardControllerUnit = defineUnit({
  name: "i8042",
  version: 1,
  fields: {
    /** The controller's RAM. Its first byte is the configuration. */
    ram: { type: "bytes", length: 32 },
    status: "u8",
    /** The byte that port 0x60 reads. */
    output: "u8",
    /** The command that waits for its data byte, or 0. */
    pendingCommand: "u8",
    keyboard: { type: "struct", fields: keyboardFields },
    mouse: { type: "struct", fields: mouseFields },
  },
});

export type KeyboardControllerState = StateOf<typeof keyboardControllerUnit>;
export type KeyboardState = KeyboardControllerState["keyboard"];
export type MouseState = KeyboardControllerState["mouse"];

export const MOUSE_DEFAULTS = { isReporting: false, isRemote: false, isScaled: false, resolution: 2, sampleRates: 100 };

export function initialKeyboardControllerState(): KeyboardControllerState {
  const ram = new Uint8Array(32);
  ram[0] = 0x03; // Both interrupts are enabled.
  return {
    ram,
    status: 0x18, // The keyboard is not locked.
    output: 0,
    pendingCommand: 0,
    keyboard: {
      output: [],
      lastOutput: 0,
      pendingCommand: 0,
      isScanning: true,
      scancodeSet: 2,
      lights: 0,
      waiting: [],
      nextKeyNs: 0,
    },
    mouse: {
      ...MOUSE_DEFAULTS,
      output: [],
      pendingCommand: 0,
      isEchoing: false,
      id: 0,
      buttons: 0,
      dx: 0,
      dy: 0,
      dz: 0,
    },
  };
}
