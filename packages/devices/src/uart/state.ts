import { defineUnit } from "@vm/ssm";

export const FIFO_SIZE = 16;

export interface UartState {
  divisor: number;
  interruptEnable: number;
  /** The bits of the FIFO control register that last: enable (0) and trigger level (7-6). */
  fifoControl: number;
  lineControl: number;
  modemControl: number;
  /** The low four bits of the modem status register. */
  modemChanges: number;
  scratch: number;
  overrun: boolean;
  /** The transmitter's interrupt is pending. */
  transmitterEmptied: boolean;
  /** The first `receivedCount` bytes wait for the guest, oldest first. */
  received: Uint8Array;
  receivedCount: number;
  /** Those bytes were sent in loopback mode, not by the host. */
  receivedFromSelf: boolean;
  /** The last access was a read of the line status. */
  lastReadWasStatus: boolean;
  /** How often the line status was read twice in a row since the guest last configured the port. */
  statusPolls: number;
}

export function initialUartState(): UartState {
  return {
    divisor: 12,
    interruptEnable: 0,
    fifoControl: 0,
    lineControl: 0,
    modemControl: 0x08, // With OUT2 set, as in QEMU, a guest that never writes this register still gets interrupts.
    modemChanges: 0,
    scratch: 0,
    overrun: false,
    transmitterEmptied: false,
    received: new Uint8Array(FIFO_SIZE),
    receivedCount: 0,
    receivedFromSelf: false,
    lastReadWasStatus: false,
    statusPolls: 0,
  };
}

export const uartUnit = defineUnit({
  name: "uart",
  version: 1,
  fields: {
    divisor: "u16",
    interruptEnable: { type: "u8", max: 15 },
    fifoControl: "u8",
    lineControl: "u8",
    modemControl: { type: "u8", max: 0x1f },
    modemChanges: { type: "u8", max: 15 },
    scratch: "u8",
    overrun: "bool",
    transmitterEmptied: "bool",
    received: { type: "bytes", length: FIFO_SIZE },
    receivedCount: { type: "u8", max: FIFO_SIZE },
    receivedFromSelf: "bool",
    lastReadWasStatus: "bool",
    statusPolls: "u16",
  },
});
