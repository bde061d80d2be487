/** The general registers in the order of their encoding. */
export const GENERAL_REGISTERS = [
  "rax",
  "rcx",
  "rdx",
  "rbx",
  "rsp",
  "rbp",
  "rsi",
  "rdi",
  "r8",
  "r9",
  "r10",
  "r11",
  "r12",
  "r13",
  "r14",
  "r15",
] as const;
export type GeneralRegister = (typeof GENERAL_REGISTERS)[number];

/** The segment registers in the order of their encoding, then the two system segments. */
export const SEGMENT_REGISTERS = ["es", "cs", "ss", "ds", "fs", "gs", "ldtr", "tr"] as const;
export type SegmentRegister = (typeof SEGMENT_REGISTERS)[number];

/** A segment register with its hidden part. */
export interface SegmentState {
  selector: number;
  base: bigint;
  /** The last valid offset in bytes, with the granularity applied. */
  limit: number;
  /**
   * Bits 40 to 55 of the descriptor, without the limit's: type (0-3), S (4), DPL (5-6), P (7), AVL (12), L (13),
   * D/B (14) and G (15). P is clear after a null selector was loaded. The DPL of SS is the privilege level.
   */
  attributes: number;
}

export interface DescriptorTableState {
  base: bigint;
  limit: number;
}

/** One processor's architectural state, the same for every engine. */
export interface ProcessorState {
  registers: Record<GeneralRegister | "rip" | "rflags", bigint>;
  segments: Record<SegmentRegister, SegmentState>;
  gdtr: DescriptorTableState;
  idtr: DescriptorTableState;
  control: Record<"cr0" | "cr2" | "cr3" | "cr4" | "efer", bigint>;
  /** The four page-directory pointers that PAE paging read when CR3 was loaded. */
  pdptes: bigint[];
  debug: Record<"dr0" | "dr1" | "dr2" | "dr3" | "dr6" | "dr7", bigint>;
  /** The x87, MMX and SSE registers: the 512 bytes that FXSAVE64 stores. */
  fxsave: Uint8Array;
  /** The other model-specific registers by number, the time-stamp counter among them. */
  msrs: Map<number, bigint>;
  activity: "running" | "halted" | "shutdown";
  /** The last instruction was STI or a load of SS, so the next one cannot be interrupted. */
  interruptShadow: boolean;
  nmiPending: boolean;
  /** An NMI handler runs, and has not yet reached its IRET. */
  nmiBlocked: boolean;
}
