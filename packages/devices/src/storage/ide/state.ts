import { defineUnit, type StateOf } from "@vm/ssm";
import { DRIVE_FIELDS, TASK_FILE_FIELDS } from "../ata/state.js";

/** A longer command goes to the host in parts. */
export const MAX_BUFFER_BYTES = 4 * 2 ** 20;

const TRANSFER_FIELDS = {
  /** The drive that runs the command, whichever is selected now. */
  unit: { type: "u8", max: 1 },
  kind: { type: "enum", values: ["packet", "read", "write", "flush"] },
  /** Who has to act next: the guest at the data port, the guest at the bus master, or the host. */
  waitsFor: { type: "enum", values: ["port", "dma", "host"] },
  isPacket: "bool",
  durable: "bool",
  /** The bytes between interrupts, or 0 for DMA. */
  blockSize: "u16",
  /** What the host has yet to read or write. */
  offset: "u53",
  remaining: "u53",
  /** The bytes between the host and the guest, who has got to `position` of a block that ends at `blockEnd`. */
  buffer: { type: "bytes", maxLength: MAX_BUFFER_BYTES },
  position: "u32",
  blockEnd: "u32",
  /** How far DMA has got in the guest's regions. */
  moved: "u53",
} as const;

const CHANNEL_FIELDS = {
  drives: { type: "list", of: { type: "struct", fields: DRIVE_FIELDS }, length: 2 },
  registers: { type: "list", of: { type: "struct", fields: TASK_FILE_FIELDS }, length: 2 },
  selected: { type: "u8", max: 1 },
  control: "u8",
  interruptPending: "bool",
  dmaCommand: "u8",
  dmaStatus: "u8",
  dmaTable: "u32",
  transfer: { type: "optional", of: { type: "struct", fields: TRANSFER_FIELDS } },
} as const;

export const ideUnit = defineUnit({
  name: "ide",
  version: 2,
  fields: {
    config: { type: "bytes", length: 256 },
    channels: { type: "list", of: { type: "struct", fields: CHANNEL_FIELDS }, length: 2 },
  },
  check({ channels }) {
    const isBroken = channels.some(
      ({ transfer }) =>
        transfer &&
        (Math.max(transfer.position, transfer.blockEnd) > transfer.buffer.length ||
          (transfer.kind === "packet" && transfer.buffer.length !== 12)),
    );
    return isBroken ? "a transfer does not fit its buffer" : undefined;
  },
});

export type IdeState = StateOf<typeof ideUnit>;
export type ChannelState = IdeState["channels"][number];
export type Transfer = NonNullable<ChannelState["transfer"]>;
