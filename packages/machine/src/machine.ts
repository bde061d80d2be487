import type { GuestMemory, Processor } from "@vm/pdm";
import type { ByteSink } from "@vm/ssm";
import type { MachineExit } from "./board.js";
import type { FeatureControls } from "./features/index.js";
import type { SaveOptions, StateDestination } from "./state/places.js";

/** The host's end of a serial port. */
export interface SerialPort {
  /** Listens to the guest's output. @returns A function that ends the listening. */
  onOutput(listener: (bytes: Uint8Array) => void): () => void;
  /** Queues input, which waits until the guest listens. Await the result for back-pressure. */
  send(bytes: Uint8Array): Promise<void>;
}

/** A PC. It stands before its first instruction until `run` is called. */
export interface Machine extends MachineBasics, FeatureControls {}

/** The life cycle of a machine, and the parts that every one has. */
export interface MachineBasics {
  /** COM1. */
  readonly serial: SerialPort;
  readonly memory: GuestMemory;
  /** Their state can be read and set whenever the machine's own code is not on the stack. */
  readonly processors: readonly Processor[];
  /** The guest's time in nanoseconds. */
  now(): number;
  /** Switches the machine on. A machine runs once: later calls give the same promise. */
  run(): Promise<MachineExit>;
  /** Holds the processors and the guest's time. Pauses add up. @returns A function that ends this one. */
  pause(): () => void;
  /** The reset button. */
  reset(): void;
  /** Asks the guest to shut down, through ACPI. */
  pressPowerButton(): void;
  /** Pulls the plug. */
  stop(): void;
  /** Saves the whole machine, for `resumeMachine`. After a failure or a cancellation the guest runs on. */
  save(destination: StateDestination | ByteSink, options?: SaveOptions): Promise<void>;
  /** The engine's counters. Their names are not stable. */
  statistics(): Record<string, number>;
}
