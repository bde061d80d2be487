import type { Clock, GuestErrorLog } from "@vm/pdm";

/** What Xen needs of the machine, beside a PCI slot. */
export interface XenWiring {
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  /** From 1 to 32. */
  readonly processorCount: number;
  /** The guest's date, in milliseconds since 1970. */
  dateMs(): number;
  /** Sends a fixed, edge-triggered interrupt to a processor's local APIC. */
  sendInterrupt(processorIndex: number, vector: number): void;
  /** The running processor waits for another, so its turn should end. */
  yieldTurn(processorIndex: number): void;
  powerOff(): void;
  requestReset(): void;
}
