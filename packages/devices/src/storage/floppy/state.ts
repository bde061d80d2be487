import { defineUnit, type StateOf } from "@vm/ssm";

export const floppyUnit = defineUnit({
  name: "floppy",
  version: 1,
  fields: {
    digitalOutput: "u8",
    tapeDrive: "u8",
    rate: { type: "u8", max: 3 },
    /** The parameters of SPECIFY and CONFIGURE. */
    timings: { type: "bytes", length: 2 },
    configuration: { type: "bytes", length: 2 },
    locked: "bool",
    cylinders: { type: "bytes", length: 4 },
    /** A bit for each drive: its disk-change line, which a step with a disk in it clears. */
    diskChanged: "u8",
    /** The sector that READ ID last saw pass. */
    rotation: "u8",
    interruptPending: "bool",
    /** The values of ST0 that SENSE INTERRUPT STATUS has yet to tell. */
    events: { type: "list", of: "u8", maxLength: 4 },
    /** The bytes so far. They stay while the command executes. */
    command: { type: "list", of: "u8", maxLength: 9 },
    executing: "bool",
    /** What DMA has fetched for the host to write. */
    writing: { type: "optional", of: { type: "bytes", maxLength: 2 * 36 * 512 } },
    result: { type: "list", of: "u8", maxLength: 10 },
  },
});

export type FloppyState = StateOf<typeof floppyUnit>;

export function initialFloppyState(): FloppyState {
  return {
    digitalOutput: 0x0c,
    tapeDrive: 0,
    rate: 2,
    timings: new Uint8Array(2),
    configuration: Uint8Array.of(0x20, 0),
    locked: false,
    cylinders: new Uint8Array(4),
    diskChanged: 0xf,
    rotation: 0,
    interruptPending: false,
    events: [],
    command: [],
    executing: false,
    writing: undefined,
    result: [],
  };
}
