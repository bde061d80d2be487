import type { Engine } from "@vm/pdm";
import type { MachineBasics } from "../machine.js";
import type { Pc } from "../parts/chipset.js";
import type { Scheduler } from "../run/scheduler.js";

/*
 * A feature is a part of the machine that the host connects to. Its folder's `index.ts` has its settings, what it
 * needs of the host, what it adds to `Machine`, and a `prepare` function. That may be slow or refuse, and gives an
 * `Install`. `exports.ts` is what the package exports of it, and `../node/FEATURE.ts` is its half of the Node.js host.
 */

/** The machine that a feature is installed in, before its first reset. */
export interface FeatureContext {
  readonly pc: Pc;
  readonly engine: Engine;
  readonly scheduler: Scheduler;
  readonly machine: MachineBasics;
  /** Called when the first pause begins and when the last one ends. */
  onPause(listener: (isPaused: boolean) => void): void;
  /** The run's promise waits for these, the last one first. */
  onEnd(release: () => void | Promise<void>): void;
}

export type Install<Controls> = (context: FeatureContext) => Controls;
