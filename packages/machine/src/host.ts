import type { Engine, EngineHost } from "@vm/pdm";
import type { FeatureHost } from "./features/index.js";

/** What a machine needs from the world outside it. `@vm/machine/node` has one for Node.js. */
export interface MachineHost extends FeatureHost {
  /** Reads a file that the configuration names. A failure's message should be a short reason: "it does not exist". */
  readFile(name: string): Promise<Uint8Array>;
  /** Milliseconds, with their fraction, on a clock that never goes back. */
  monotonicMs(): number;
  /** Milliseconds since 1970. */
  dateMs(): number;
  fillRandom(bytes: Uint8Array): void;
  /**
   * Calls back from the event loop, after pending I/O. A delay of 0 means as soon as it can.
   * @returns A function that cancels the call.
   */
  schedule(callback: () => void, delayMs: number): () => void;
  /** A line for the user: a triple fault, or a guest's use of something that is not supported. */
  report(message: string): void;
  /** Absent where there can be no KVM. A failure's message says in whole sentences why it cannot run. */
  openKvm?(): Promise<{ createEngine(host: EngineHost): Engine }>;
}

const SEEDED_DATE_MS = Date.UTC(2025, 0, 1);

/** The same date and the same "random" bytes on every run, for the virtual clock. */
export class SeededWorld implements Pick<MachineHost, "dateMs" | "fillRandom"> {
  /** The generator's whole state: 32 bits that are not all zero. */
  xorshift = 0x2545_f491;

  readonly dateMs = (): number => SEEDED_DATE_MS;

  readonly fillRandom = (bytes: Uint8Array): void => {
    for (let i = 0; i < bytes.length; i++) {
      this.xorshift ^= this.xorshift << 13;
      this.xorshift ^= this.xorshift >>> 17;
      this.xorshift = (this.xorshift ^ (this.xorshift << 5)) >>> 0;
      bytes[i] = this.xorshift >>> 24;
    }
  };
}
