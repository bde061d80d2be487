import type { Engine } from "@vm/pdm";
import type { Unit } from "@vm/ssm";
import type { ScreenImage } from "@vm/ssm/guest";
import type { MachineBasics } from "../machine.js";
import type { Pc } from "../parts/chipset.js";
import type { Scheduler } from "../run/scheduler.js";
import type { BeforeSave } from "../state/occasion.js";

/*
 * A feature is a part of the machine that the host connects to. Its folder's `index.ts` has its settings, what it
 * needs of the host, what it adds to `Machine`, and a `prepare` function. That may be slow or refuse, and gives an
 * `Install`. `exports.ts` is what the package exports of it, and `../node/FEATURE.ts` is its half of the Node.js host.
 * The third argument of `prepare` is the `StateOrigin` of a machine that resumes: see docs/machine.md.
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
  /** For a paused machine: passes on the serial output so far, and carries out a reset or exit that waits. */
  settle(): void;
  /** Lets the event loop run after each of the guest's turns, until the returned function is called. */
  expectHostIo(): () => void;
  /** Saves and loads something that is not a device. Make it `optional` if some states will lack it. */
  addUnit(unit: Unit): void;
  /** Quiesces before the final pass of a save, and may return what goes on afterwards. */
  onSave(hook: BeforeSave): void;
  /** Called when a state is loaded and found whole, before the devices take their states. To refuse it, throw. */
  onResume(hook: () => void | Promise<void>): void;
  /** Supplies the picture that a saved state shows. */
  onScreenshot(capture: () => ScreenImage | undefined): void;
}

export type Install<Controls> = (context: FeatureContext) => Controls;
