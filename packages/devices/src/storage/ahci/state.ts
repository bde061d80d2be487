import { defineUnit, type StateOf } from "@vm/ssm";
import { DRIVE_FIELDS } from "../ata/state.js";

export const PORT_COUNT = 6;

/** A port's registers (AHCI 1.3 §3.3). Commands need no state: they stay in the guest's memory until they are done. */
const PORT_FIELDS = {
  commandList: "u32",
  receivedFis: "u32",
  interruptStatus: "u32",
  interruptEnable: "u32",
  command: "u32",
  taskFile: "u16",
  sataControl: "u32",
  /** PxSACT and PxCI. */
  active: "u32",
  issued: "u32",
  /** The slots whose queued commands the drive has accepted. */
  queued: "u32",
  /** After an error, until the guest stops the port. */
  halted: "bool",
  drive: { type: "struct", fields: DRIVE_FIELDS },
} as const;

export const ahciUnit = defineUnit({
  name: "ahci",
  version: 2,
  fields: {
    config: { type: "bytes", length: 256 },
    interruptsEnabled: "bool",
    ports: { type: "list", of: { type: "struct", fields: PORT_FIELDS }, length: PORT_COUNT },
  },
});

export type AhciState = StateOf<typeof ahciUnit>;
export type PortState = AhciState["ports"][number];
