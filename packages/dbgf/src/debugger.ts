import type { DebugTarget, GuestMemory, Processor } from "@vm/pdm";
import { ADDRESS_LIMIT, formatAddress, PAGE_BYTES } from "./address.js";
import { BreakpointManager } from "./breakpoints/manager.js";
import type { BreakpointHandle, BreakpointHit, OwnerHandle } from "./breakpoints/types.js";
import { DebugError } from "./errors.js";
import { instructionAddress } from "./processor-mode.js";

/** A machine, as a debugger needs it. */
export interface Debuggee {
  readonly target: DebugTarget;
  readonly processors: readonly Processor[];
  readonly memory: GuestMemory;
  /** Holds all processors and the guest's time, even from inside a run. @returns A function that ends this pause. */
  pause(): () => void;
  /** Runs one instruction of a paused machine. */
  step(processor: number): void;
  /** The reset button. */
  reset(): void;
  /** Pulls the plug. */
  stop(): void;
}

/** Why the machine stands still. */
export interface Halt {
  readonly reason: "request" | "step" | "breakpoint";
  readonly processor: number;
  /** The breakpoints that asked for it. */
  readonly hits: readonly BreakpointHit[];
}

/** Halts, steps and resumes a whole machine, and reaches its memory as a processor sees it. */
export class Debugger {
  readonly debuggee: Debuggee;
  /** A hit that halts does so for the whole machine, until {@link Debugger.resume}. */
  readonly breakpoints: BreakpointManager;
  private readonly listeners = new Set<(halt: Halt) => void>();
  private readonly wakeOwner: OwnerHandle;
  /** It ends the step of a processor that waits for an interrupt. */
  private wakeBreakpoint: BreakpointHandle | undefined;
  private endPause: (() => void) | undefined;
  private unannounced: (Halt & { hits: BreakpointHit[] }) | undefined;

  constructor(debuggee: Debuggee) {
    this.debuggee = debuggee;
    this.breakpoints = new BreakpointManager(debuggee.target, { onHalt: (hit) => this.haltAt(hit) });
    this.wakeOwner = this.breakpoints.createOwner(({ processor, breakpoint }) =>
      processor === breakpoint.userArgument ? "halt" : "continue",
    );
  }

  get isHalted(): boolean {
    return this.endPause !== undefined;
  }

  /** Listeners are called once no guest code is on the stack. @returns A function that ends the listening. */
  onHalt(listener: (halt: Halt) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  halt(): void {
    if (!this.isHalted) this.enterHalt("request", 0);
  }

  resume(): void {
    const { endPause } = this;
    this.endPause = this.unannounced = undefined;
    endPause?.();
  }

  /**
   * Runs one instruction of a halted machine, with interrupts and the other processors held, and announces a halt.
   * If the processor waits in HLT, the machine runs until it has come back from an interrupt to run that instruction.
   */
  step(processor: number): void {
    const state = this.processorAt(processor).getState();
    if (!this.isHalted) throw new DebugError("DBGF_BAD_ARGUMENT", "Halt the machine before a step.");
    this.unannounced = undefined;
    if (state.activity === "halted") {
      const location = { kind: "execution", address: instructionAddress(state) } as const;
      const options = { owner: this.wakeOwner, userArgument: processor, when: "after" } as const;
      this.wakeBreakpoint = this.breakpoints.set(location, options);
      this.resume();
    } else {
      this.debuggee.step(processor);
      this.enterHalt("step", processor);
    }
  }

  /** Reads at a linear address, whatever the pages' rights. The result ends at the first page that is not mapped. */
  readMemory(processor: number, address: bigint, size: number): Uint8Array {
    const pieces = this.mappedPieces(processor, address, size);
    const bytes = new Uint8Array(pieces.at(-1)?.end ?? 0);
    for (const { physical, start, end } of pieces) this.debuggee.memory.read(physical, bytes.subarray(start, end));
    return bytes;
  }

  /** Writes at a linear address, whatever the pages' rights: all of the bytes, or none if one has nowhere to go. */
  writeMemory(processor: number, address: bigint, bytes: Uint8Array): void {
    const { memory } = this.debuggee;
    const pieces = this.mappedPieces(processor, address, bytes.length);
    const refusedAt = pieces.find(({ physical }) => !isWritable(memory, physical))?.start ?? pieces.at(-1)?.end ?? 0;
    if (refusedAt < bytes.length) {
      const where = formatAddress(address + BigInt(refusedAt));
      throw new DebugError("DBGF_BAD_ADDRESS", `Neither RAM nor a device is mapped at ${where}.`);
    }
    for (const { physical, start, end } of pieces) memory.write(physical, bytes.subarray(start, end));
  }

  private mappedPieces(processor: number, address: bigint, size: number): Piece[] {
    this.processorAt(processor);
    if (address < 0n || !Number.isSafeInteger(size) || size < 0) {
      throw new DebugError("DBGF_BAD_RANGE", `There is no range of ${size} bytes at ${address}.`);
    }
    const pieces = [];
    for (let start = 0, end; start < size; start = end) {
      const at = address + BigInt(start);
      const physical = at < ADDRESS_LIMIT ? this.debuggee.target.translate(processor, at) : undefined;
      if (physical === undefined) break;
      end = Math.min(size, start + Number(PAGE_BYTES - (at % PAGE_BYTES)));
      pieces.push({ physical, start, end });
    }
    return pieces;
  }

  private processorAt(index: number): Processor {
    const { processors } = this.debuggee;
    if (index in processors) return processors[index];
    throw new DebugError(
      "DBGF_BAD_ARGUMENT",
      `The processors are 0 to ${processors.length - 1}: there is no ${index}.`,
    );
  }

  private haltAt(hit: BreakpointHit): void {
    if (hit.breakpoint.owner === this.wakeOwner) this.enterHalt("step", hit.processor);
    else this.enterHalt("breakpoint", hit.processor).hits.push(hit);
  }

  /** The first reason stands. */
  private enterHalt(reason: Halt["reason"], processor: number): { hits: BreakpointHit[] } {
    this.endPause ??= this.debuggee.pause();
    if (this.wakeBreakpoint !== undefined) this.breakpoints.clear(this.wakeBreakpoint);
    this.wakeBreakpoint = undefined;
    if (this.unannounced) return this.unannounced;
    const halt = (this.unannounced = { reason, processor, hits: [] });
    void Promise.resolve().then(() => {
      if (this.unannounced !== halt) return;
      this.unannounced = undefined;
      for (const listener of [...this.listeners]) listener(halt);
    });
    return halt;
  }
}

/** The part of a transfer that lies in one page. */
interface Piece {
  readonly physical: number;
  readonly start: number;
  readonly end: number;
}

export function isWritable(memory: GuestMemory, physical: number): boolean {
  const kind = memory.rangeAt(physical)?.kind;
  return kind === "ram" || kind === "mmio";
}
