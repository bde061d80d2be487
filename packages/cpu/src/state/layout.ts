/** Where everything lies in the engine's area at the start of linear memory. Generated code has these as constants. */

let next = 0;

function field(size: number, alignment: number = Math.min(size, 16)): number {
  const address = Math.ceil(next / alignment) * alignment;
  next = address + size;
  return address;
}

/** The state of the running processor. Switching processors swaps these bytes. */
export const STATE = {
  /** 16 × u64. */
  registers: field(16 * 8),
  /** u64, always zero: what an address without a base or an index adds. */
  zero: field(8),
  /** u64. Between blocks, where the next one starts. While a system instruction runs, the address after it. */
  rip: field(8),
  /** u64: the instruction pointer that the running block or translation counts its offsets from. A byte can address it. */
  codeBase: field(8),

  /** u64, u64 and u32: the arithmetic flags, in the form that `semantics/flag-word.ts` describes. */
  flagsLeft: field(8),
  flagsRight: field(8),
  flagsWord: field(4),
  /** u32: the rest of RFLAGS. */
  systemFlags: field(4),

  /** u32: the bits of `state/mode.ts`. */
  mode: field(4),
  /** u32: the addresses of the data and the code TLB of the current privilege. */
  dataTlb: field(4),
  codeTlb: field(4),
  /** u32: the current privilege level. */
  cpl: field(4),
  /** u32: the level of the INTR pin. */
  interruptLine: field(4),
  /** u64: the instruction that STI or a load of SS shields from interrupts, or all ones. */
  shadowedIp: field(8),

  /** u64 each. */
  cr0: field(8),
  cr2: field(8),
  cr3: field(8),
  cr4: field(8),
  efer: field(8),
  kernelGsBase: field(8),
  star: field(8),
  lstar: field(8),
  fmask: field(8),
  /** 4 × u64. */
  pdptes: field(4 * 8),
  /** 8 × u64. */
  debugRegisters: field(8 * 8),

  /** 10 × `SEGMENT`: the segment registers, then GDTR and IDTR. */
  segments: field(10 * 64),

  /** 16 × v128. */
  xmm: field(16 * 16),
  /** u32. */
  mxcsr: field(4),

  /** 8 × 16 bytes in physical order: the significand, which is also the MMX register, then u16 sign and exponent. */
  x87Registers: field(8 * 16),
  /** u32 each. The status word is kept without TOP. A tag bit is set where the physical register is not empty. */
  x87Control: field(4),
  x87Status: field(4),
  x87Top: field(4),
  x87Tags: field(4),
  /** The last x87 instruction: u32 opcode, u64 offsets, u32 selectors. */
  x87Opcode: field(4),
  x87Ip: field(8),
  x87DataPointer: field(8),
  x87CodeSelector: field(4),
  x87DataSelector: field(4),
} as const;

export const STATE_BYTES = field(0, 64);

/** The fields of a segment register. */
export const SEGMENT = {
  /** u64. */
  base: 0,
  /** u64: an access may start at `first` and must end by `readEnd` or `writeEnd`, which are 0 if it is not allowed. */
  first: 8,
  readEnd: 16,
  writeEnd: 24,
  /** u32 each, as in `SegmentState`. */
  selector: 32,
  limit: 36,
  attributes: 40,
} as const;

export function segmentField(segment: number, field: number): number {
  return STATE.segments + 64 * segment + field;
}

/** What the dispatcher, generated code and helpers tell each other during a run. */
export const RUN = {
  /** i32: how many more instructions may start. Code subtracts what it ran when it leaves or loops. */
  budget: field(4),
  /** i32: the offset from `STATE.codeBase` of the instruction that called out of generated code. */
  siteOffset: field(4),
  /** u32: the instructions that ran before that one, and are not yet subtracted from the budget. */
  siteCount: field(4),
  /** u32: the most elements that a repeated string instruction handles before it counts as done once. */
  repeatLimit: field(4),
  /** u32: the accesses that went over the bus since a repeated instruction began its part. */
  busAccesses: field(4),
  /** u64 each, for the statistics: the instructions that were interpreted, and the retreats of translations. */
  interpreted: field(8),
  retreats: field(8),
  /** u32: the table entry of the translation that retreated last. */
  retreater: field(4),
  /** u32: how many more blocks the dispatcher interprets without adding to their heat. */
  coolBlocks: field(4),
  /** u32: the calls of translations that have not returned. */
  callDepth: field(4),
  /** u32: a coarse count of instructions. */
  age: field(4),
  /** u32: whether there are other processors to give a turn to. */
  hasPeers: field(4),
  /** 2 × u32: the jump cache's epochs for supervisor and for user code. */
  jumpEpochs: field(8),
  /** u32: the block that the interpreter was last in. */
  block: field(4),
  /** Stands for the header of the block before, where there was none. */
  noBlock: field(128),
  /** Holds the bytes of an access that is not to one page of RAM. */
  bounce: field(16),
  /** The same for a helper's access. */
  staging: field(512),
  /** A block for one run: an instruction that runs alone, or the start of another block. */
  partialBlock: field(1024),
  /** 256 bytes for the use of one instruction. */
  scratch: field(256),
} as const;

/** 4 GiB of pages, more than a guest has RAM, so that no array evicts itself. Unused entries cost the host nothing. */
export const DATA_TLB_ENTRIES = 1 << 20;
export const CODE_TLB_ENTRIES = 1 << 16;

/**
 * A tag is a linear page's last address, so zero matches nothing. The addend, added to the low half of a linear
 * address, gives the offset in storage. `lists` belongs to `Tlb`. In the code TLB, `frame` is the page in storage and
 * `variant` is that of a page with breakpoints, or 0; translations compare the two as one u64.
 */
export const TLB_ENTRY = { readTag: 0, writeTag: 8, addend: 16, lists: 20, frame: 24, variant: 28, shift: 5 } as const;

const tlb = (entries: number): number => field(entries << TLB_ENTRY.shift, 64);

export const DATA_TLB = { supervisor: tlb(DATA_TLB_ENTRIES), user: tlb(DATA_TLB_ENTRIES) } as const;
/**
 * A data TLB in which nothing matches, for while alignment is checked. It takes no room: its tags lie on the addends and
 * frames of another, which are whole pages and so never end as a tag does.
 */
export const EMPTY_TLB = DATA_TLB.supervisor + TLB_ENTRY.addend;
/** In these the read tag allows a fetch. */
export const CODE_TLB = { supervisor: tlb(CODE_TLB_ENTRIES), user: tlb(CODE_TLB_ENTRIES) } as const;

/** 8 × 256 × u32 for the CRC32 instruction, which fills them when it first runs. */
export const CRC_TABLES = field(8 * 256 * 4, 64);

export const JUMP_CACHE_ENTRIES = 1 << 15;
export const JUMP_CACHE = field(32 * JUMP_CACHE_ENTRIES, 64);

/** u32 each, by entry of the function table. */
export const RETREAT_COUNTS = field(4 << 16, 64);

export const PROBE_COUNTER_COUNT = 1 << 20;
/** u32 each: the silent hits that a breakpoint has left. */
export const PROBE_COUNTERS = field(4 * PROBE_COUNTER_COUNT, 64);

export const BLOCK_BUCKET_COUNT = 1 << 18;
/** u32 each: the first block of a hash chain. */
export const BLOCK_BUCKETS = field(4 * BLOCK_BUCKET_COUNT, 64);

/** Decoded blocks fill the rest of the engine's area. */
export const BLOCK_ARENA = field(0, 64);
