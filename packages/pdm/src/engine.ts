import type { Clock } from "./clock.js";
import type { DebugTarget } from "./debug-target.js";
import type { GuestMemory } from "./guest-memory.js";
import type { Hypervisor } from "./hypervisor.js";
import type { PortBus } from "./port-bus.js";
import type { ProcessorState } from "./processor-state.js";

/** The rate of the time-stamp counter and of the local APIC's timer: a tick is a nanosecond. CPUID reports it. */
export const PROCESSOR_CLOCK_HZ = 1_000_000_000;

/** What an engine runs against. It learns of RAM, ROM, MMIO and A20 changes through {@link GuestMemory.observe}. */
export interface EngineHost {
  readonly memory: GuestMemory;
  readonly ports: PortBus;
  /** The source of the time-stamp counter. */
  readonly clock: Pick<Clock, "now"> & {
    /**
     * Says, at once and then at each change, whether time passes. It is for an engine that counts with the host's own
     * counter. Without it, time always passes.
     */
    observe?(listener: (isRunning: boolean) => void): void;
  };
  /** Stop after exactly the instructions asked for, and take each interrupt at a repeatable instruction. */
  readonly deterministic?: boolean;
}

/** Runs guest code. No device knows which engine does. */
export interface Engine {
  readonly name: string;
  /** Absent if the engine cannot be debugged. */
  readonly debug?: DebugTarget;
  /** Adds a processor in its power-on state. Its APIC ID is the number of processors added before it. */
  addProcessor(interrupts: InterruptController): Processor;
  /** Hands it CPUID's hypervisor leaves, their MSRs and hypercalls. Absent if the engine cannot. */
  attachHypervisor?(hypervisor: Hypervisor): void;
  /** Counters for people who tune the engine. Their names are not stable. */
  statistics(): Record<string, number>;
  /** Stops observing memory and frees what the engine holds. */
  dispose(): void;
}

/** A processor's local APIC, as the processor sees it. */
export interface InterruptController {
  /** The interrupt-acknowledge cycle: the vector to take now. Called only while the interrupt line is high. */
  acknowledge(): number;
  /** The task-priority register, 0 to 255. CR8 is its upper four bits. */
  taskPriority: number;
  /** The IA32_APIC_BASE register. The processor has refused reserved bits before it writes here. */
  baseRegister: bigint;
}

/**
 * Why a run ended.
 * - `limit`: it ran the instructions asked for.
 * - `halted`: the processor waits for an interrupt.
 * - `interrupted`: {@link Processor.interruptRun} was called.
 * - `triple-fault`: the processor has shut down, and stays so until it is reset.
 */
export type RunExit = "limit" | "halted" | "interrupted" | "triple-fault";

export interface Processor {
  /**
   * Instructions run so far, those that faulted included. It is exact during a port or MMIO access too. It is no part
   * of the state: a reset or `setState` leaves it alone. An engine on the hardware cannot count them, and has a
   * nanosecond of running stand for one, here and in the limit of a run.
   */
  readonly instructionCount: number;
  /** Runs until an exit. Unless the host is deterministic, the run may pass its limit by some thousand instructions. */
  run(instructionLimit: number): RunExit;
  /** Runs one instruction, and takes no external interrupt before it. */
  step(): RunExit;
  /** Ends the current run soon; when deterministic, right after this instruction. Does nothing between runs. */
  interruptRun(): void;
  /** The level of the INTR pin. */
  setInterruptLine(high: boolean): void;
  raiseNmi(): void;
  /** `power-on` resets everything. `init` is the INIT signal, which keeps the x87, SSE and most model-specific registers. */
  reset(kind: "power-on" | "init"): void;
  /** A copy of everything that a guest can observe. Call it between runs. */
  getState(): ProcessorState;
  /**
   * Replaces the state between runs. A register that `msrs` lacks keeps its value. Throws a `RangeError`, and changes
   * nothing, if no processor can be in the state.
   */
  setState(state: ProcessorState): void;
}
