// The plain data that passes between the page and the machine's Worker.
import type { BreakpointHandle, Halt } from "@vm/dbgf";
import type { MachineExit } from "@vm/machine";
import type { ProcessorState } from "@vm/pdm";
import type { SavedStateSummary } from "@vm/ssm";

/** A `part` is an extent, parent or overlay, which another image finds by its name. */
export type FileRole = "cdrom" | "disk" | "floppy" | "part" | "kernel" | "initrd" | "state";

export interface ChosenFile {
  readonly file: File;
  readonly role: FileRole;
}

export interface Launch {
  /** `linux` takes the disks among `files`. `files` is a saved state, a kernel, or else the disks through the BIOS. */
  readonly boot: "demo" | "linux" | "files";
  readonly files: readonly ChosenFile[];
  readonly memoryMib?: number;
  readonly commandLine?: string;
}

export type MachineEvent =
  | { readonly type: "progress"; readonly step: string; readonly fraction?: number }
  | { readonly type: "serial"; readonly bytes: Uint8Array }
  | { readonly type: "report"; readonly message: string }
  | { readonly type: "streams"; readonly openCount: number }
  /** The loudest sample since the last such event, from 0 to 1. */
  | { readonly type: "level"; readonly direction: "output" | "input"; readonly peak: number }
  | { readonly type: "halt"; readonly reason: Halt["reason"]; readonly processor: number }
  | { readonly type: "exit"; readonly reason: MachineExit["reason"] }
  | { readonly type: "failure"; readonly message: string };

/** It resolves when the page has dealt with the event. */
export type EventSink = (event: MachineEvent) => Promise<void>;

export type BreakpointKind = "execute" | "write" | "access" | "port";

export interface BreakpointRequest {
  readonly kind: BreakpointKind;
  readonly address: bigint;
  /** The first hit that stops. With `Infinity`, hits are only counted. */
  readonly stopAtHit: number;
}

export interface BreakpointRow extends BreakpointRequest {
  readonly handle: BreakpointHandle;
  readonly enabled: boolean;
  readonly hits: number;
}

export interface ProcessorView {
  readonly state: ProcessorState;
  readonly bits: 16 | 32 | 64;
  /** The linear addresses of the next instruction and of the stack's top. */
  readonly codeAddress: bigint;
  readonly stackAddress: bigint;
}

export interface StateContents extends SavedStateSummary {
  readonly screenshot?: Blob;
}
