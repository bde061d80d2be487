/**
 * What happens to the instruction that was reported.
 * - `continue`: it runs.
 * - `follow`: it runs, and then {@link DebugListener.afterInstruction} is called.
 * - `halt`: the run ends as `interrupted`, with RIP on the instruction. When the processor goes on from there, what
 *   was reported of it is not reported again, and it is followed.
 */
export type DebugAction = "continue" | "follow" | "halt";

/** An access that an instruction is about to make. One that updates memory both reads and writes. */
export interface DebugAccess {
  readonly space: "linear" | "port" | "mmio";
  /** A linear address, a port, or a guest-physical address. */
  readonly address: bigint;
  readonly size: number;
  readonly reads: boolean;
  readonly writes: boolean;
}

/**
 * A debugger, as an engine sees it. Processors are given by their index, and code by its linear address. During
 * `beforeInstruction`, `beforeAccess` and `afterInstruction`, the processor's `getState` is exact; it may be set only
 * between runs. The engine keeps the other answers until {@link DebugTarget.pageChanged} is called.
 */
export interface DebugListener {
  /** Whether the page that starts here has an execution breakpoint. It is asked at each miss of the code TLB. */
  hasBreakpoints(page: bigint): boolean;
  /** Whether accesses to the page that starts here are to be reported. */
  watchesData(page: bigint): boolean;
  /**
   * How many of the next hits at an address need only be counted, which happens inside translated code: from 0 to
   * `Infinity`, or `undefined` where there is no breakpoint. It is asked again after each `beforeInstruction` there.
   */
  silentHits(address: bigint): number | undefined;
  /** Hands over silent hits. All earlier ones at an address arrive before its next `beforeInstruction`. */
  addHits(address: bigint, count: number): void;
  /** A hit that is not silent. */
  beforeInstruction(processor: number, address: bigint): DebugAction;
  /** The pushes of an interrupt or a far transfer cannot be held back: for those, `halt` acts after them. */
  beforeAccess(processor: number, access: DebugAccess): DebugAction;
  /** The followed instruction is done, or has faulted into its handler. */
  afterInstruction(processor: number): "continue" | "halt";
}

/** An engine's support for debuggers. It patches no guest memory, and the guest's own debugging keeps working. */
export interface DebugTarget {
  /**
   * There is one listener at most. It outlasts resets and `setState`. A page that it has breakpoints or watches in
   * needs a {@link DebugTarget.pageChanged} afterwards.
   */
  setListener(listener: DebugListener | undefined): void;
  /**
   * The listener's answers for the page of this address have changed, or are about to. Its silent hits are handed over
   * before this returns. It is cheap for a page that has not run, and may be called from a callback.
   */
  pageChanged(address: bigint): void;
  /** Whether port and MMIO accesses are reported, all of them. At first neither is. */
  watchDevices(spaces: { readonly ports: boolean; readonly mmio: boolean }): void;
  /** Hands over all silent hits so far. */
  collectHits(): void;
  /** The guest-physical address that a processor's page tables give, whatever its rights. It changes nothing. */
  translate(processor: number, address: bigint): number | undefined;
}
