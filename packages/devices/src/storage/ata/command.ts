import type { BlockPort, GuestErrorLog } from "@vm/pdm";
import type { DriveState } from "./state.js";

/** What a drive says of itself. The texts are ASCII, and are cut to the lengths given here. */
export interface DriveIdentity {
  /** 20 characters. Guests name their disks by it. */
  readonly serial?: string;
  /** 8 */
  readonly firmware?: string;
  /** 40 */
  readonly model?: string;
  readonly isNonRotational?: boolean;
  /** 8, 16 and 4: a CD drive's answer to INQUIRY. */
  readonly packetVendor?: string;
  readonly packetProduct?: string;
  readonly packetRevision?: string;
}

/** A hard disk or a CD/DVD drive, for an IDE or AHCI controller. */
export interface AtaDrive extends DriveIdentity {
  readonly kind: "disk" | "cdrom";
  readonly port: BlockPort;
}

export interface CommandContext {
  readonly drive: AtaDrive;
  readonly state: DriveState;
  readonly bus: "parallel" | "serial";
  readonly log: GuestErrorLog;
}

/** What a drive makes of a command. Moving the data is up to the controller. */
export type Outcome =
  | { readonly kind: "done" }
  /** `error` is for the error register. */
  | { readonly kind: "failed"; readonly error: number }
  | { readonly kind: "reply"; readonly bytes: Uint8Array }
  | { readonly kind: "flush" }
  | {
      readonly kind: "read" | "write";
      readonly offset: number;
      readonly length: number;
      /** The bytes between interrupts, or 0 for DMA. */
      readonly blockSize: number;
      /** Whether a flush follows the write. */
      readonly durable?: boolean;
    };

export const DONE: Outcome = { kind: "done" };
export const PACKET_COMMAND = 0xa0;
export const PACKET_SIZE = 12;

export const asciiBytes = (text: string, length: number): number[] =>
  Array.from(text.padEnd(length).slice(0, length), (character) => character.charCodeAt(0));
