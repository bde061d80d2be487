import type { DebugAccess } from "@vm/pdm";

/** Names a breakpoint until it is cleared, and never another one after that. */
export type BreakpointHandle = number & { readonly opaque: "breakpoint" };
/** Names an owner until it is destroyed, and never another one after that. */
export type OwnerHandle = number & { readonly opaque: "owner" };

/** The bits of an access mask: a direction and a width each. `OTHER` is every width but 1, 2, 4 and 8 bytes. */
export const ACCESS = {
  READ_BYTE: 0x0001,
  READ_WORD: 0x0002,
  READ_DWORD: 0x0004,
  READ_QWORD: 0x0008,
  READ_OTHER: 0x0010,
  READ: 0x001f,
  WRITE_BYTE: 0x0100,
  WRITE_WORD: 0x0200,
  WRITE_DWORD: 0x0400,
  WRITE_QWORD: 0x0800,
  WRITE_OTHER: 0x1000,
  WRITE: 0x1f00,
  ANY: 0x1f1f,
} as const;

/** What a breakpoint waits for. Code and data have linear addresses, and MMIO has guest-physical ones. */
export type BreakpointLocation =
  | { readonly kind: "execution"; readonly address: bigint }
  | {
      /** What a debug register can do. There are four of these, apart from the guest's own. */
      readonly kind: "register";
      readonly condition: "execute" | "write" | "read-write" | "io";
      readonly address: bigint;
      readonly size: 1 | 2 | 4 | 8;
    }
  | {
      readonly kind: "data" | "port" | "mmio";
      readonly address: bigint;
      readonly size: number;
      /** A mask of {@link ACCESS} bits. */
      readonly access: number;
    };

export interface BreakpointOptions {
  /** Decides what a hit does. A breakpoint without an owner halts. */
  readonly owner?: OwnerHandle;
  /** Passed to the owner. */
  readonly userArgument?: unknown;
  /** Whether it triggers before the instruction, which is the default, after it, or both. */
  readonly when?: "before" | "after" | "both";
  /** The first hit that triggers, by default 1. Earlier ones are only counted: with `Infinity`, all are. */
  readonly triggerAt?: number;
  /** The hit that disables it, and still triggers. By default `Infinity`. */
  readonly disableAt?: number;
  /** By default `true`. */
  readonly enabled?: boolean;
}

/** A breakpoint as it was when it was asked for. */
export interface Breakpoint extends Required<Omit<BreakpointOptions, "owner">> {
  readonly handle: BreakpointHandle;
  readonly location: BreakpointLocation;
  readonly owner: OwnerHandle | undefined;
  readonly hits: number;
}

export interface BreakpointHit {
  readonly breakpoint: Breakpoint;
  /** The index of the processor. */
  readonly processor: number;
  readonly phase: "before" | "after";
  /** Absent for a breakpoint on code. */
  readonly access?: DebugAccess;
  /** In a halt: the owner threw this, or gave an answer that is none. */
  readonly error?: unknown;
}

/** It may read the state and memory of the hit's processor, but no other's, and set and clear any breakpoint. */
export type OwnerCallback = (hit: BreakpointHit) => "continue" | "halt";
