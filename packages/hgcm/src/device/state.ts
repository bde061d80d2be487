import { PciFunction } from "@vm/pdm";
import { defineUnit, type Fields, type StateOf } from "@vm/ssm";
import { checkHgcmState, hgcmFields } from "../hgcm/state.js";
import type { GuestEvent } from "./types.js";

export const MAX_MONITORS = 64;

const hintFields = {
  monitor: { type: "u8", max: MAX_MONITORS - 1 },
  width: "u32",
  height: "u32",
  bitsPerPixel: "u32",
  isEnabled: "bool",
  origin: { type: "optional", of: { type: "struct", fields: { x: "s32", y: "s32" } } },
  /** The guest has not fetched it yet. */
  isNew: "bool",
} as const satisfies Fields;

const registerFields = {
  pendingEvents: "u32",
  /** The events that interrupt. The others stay pending. */
  eventFilter: "u32",
  hasDriver: "bool",
  version: {
    type: "optional",
    of: { type: "struct", fields: { major: "u16", minor: "u16", build: "u32", revision: "u32" } },
  },
  hasSystemService: "bool",
  hasDesktopClient: "bool",
  capabilities: "u32",
  freeMemoryMib: { type: "optional", of: "u32" },
  pointerFeatures: "u32",
  pointerX: "u16",
  pointerY: "u16",
  hints: { type: "list", of: { type: "struct", fields: hintFields }, maxLength: MAX_MONITORS },
  balloonTargetMib: "u32",
  balloonMib: "u32",
  heartbeat: { type: "enum", values: ["off", "alive", "flatlined"] },
  lastBeatNs: "u53",
} as const satisfies Fields;

export const vmmDevUnit = defineUnit({
  name: "vmmdev",
  version: 1,
  fields: { ...PciFunction.fields, ...registerFields, ...hgcmFields },
  check: checkHgcmState,
});

export type HintState = StateOf<typeof hintFields>;
export type Registers = StateOf<typeof registerFields>;
export type VmmDevState = StateOf<typeof vmmDevUnit>;

export function initialRegisters(): Registers {
  return {
    pendingEvents: 0,
    eventFilter: 0,
    hasDriver: false,
    version: undefined,
    hasSystemService: false,
    hasDesktopClient: false,
    capabilities: 0,
    freeMemoryMib: undefined,
    pointerFeatures: 0,
    pointerX: 0,
    pointerY: 0,
    hints: [],
    balloonTargetMib: 0,
    balloonMib: 0,
    heartbeat: "off",
    lastBeatNs: 0,
  };
}

/** What the parts of the device share. */
export interface DeviceCore {
  /** Always the same object. */
  readonly registers: Registers;
  /** Makes a `DeviceEvent` pending for the guest. */
  raise(event: number): void;
  tellHost(event: GuestEvent): void;
}
