import { freemem } from "node:os";
import type { Machine } from "@vm/main";
import { withConsole } from "../machines.js";
import type { Watch } from "./watch.js";

/** The most of its memory that a guest can be asked for. */
const MAX_SHARE = 0.75;

/** All in MiB. */
export interface BalloonFacts {
  readonly size: number;
  readonly guestFree: number;
  readonly hostFree: number;
  readonly max: number;
  readonly increment: number;
  readonly decrement: number;
  readonly lowerLimit: number;
  readonly safetyMargin: number;
}

/** The result of the control command `gueststatus`. */
interface GuestStatus {
  readonly balloonMib: number;
  readonly balloonTargetMib: number;
  readonly freeMemoryMib?: number;
}

/** A balloon grows only by a step that leaves the guest its lower limit, so it comes to rest. */
export function nextBalloonSize(facts: BalloonFacts): number {
  const { size, guestFree, hostFree, max, increment, decrement, lowerLimit, safetyMargin } = facts;
  if (size > max || guestFree < lowerLimit) {
    const floor = guestFree < lowerLimit ? 0 : max;
    return hostFree < safetyMargin ? size : Math.max(size - decrement, floor);
  }
  const step = Math.min(increment, max - size);
  return guestFree - step >= lowerLimit ? size + step : size;
}

/** Moves each running machine's balloon by at most one step, once its interval has passed. */
export class BalloonControl {
  private readonly lastLookMs = new Map<string, number>();
  /** The machines that have yet to answer. One that hangs must not hold up the others. */
  private readonly busy = new Set<string>();

  constructor(private readonly watch: Watch) {}

  check(nowMs: number): void {
    for (const machine of this.watch.onlineMachines) {
      const { id, name, state } = machine;
      if (state !== "Running" || this.busy.has(id)) continue;
      this.busy.add(id);
      void this.watch
        .attempt(`The balloon of "${name}"`, () => this.adjustIfDue(machine, nowMs))
        .then(() => this.busy.delete(id));
    }
  }

  private async adjustIfDue(machine: Machine, nowMs: number): Promise<void> {
    const { watch } = this;
    const max = watch.setting("balloonMax", machine);
    const sinceLastMs = nowMs - (this.lastLookMs.get(machine.id) ?? -Infinity);
    if (max === 0 || sinceLastMs < watch.setting("balloonInterval", machine)) return;
    await withConsole(machine, async (console) => {
      const { balloonMib, balloonTargetMib, freeMemoryMib } = await console.send<GuestStatus>("gueststatus");
      if (freeMemoryMib === undefined) throw new Error("It waits for the Guest Additions to report free memory.");
      const sizeMib = nextBalloonSize({
        size: balloonMib,
        guestFree: freeMemoryMib,
        hostFree: freemem() / 2 ** 20,
        max: Math.min(max, Math.floor(machine.settings.memorySize * MAX_SHARE)),
        increment: watch.setting("balloonInc", machine),
        decrement: watch.setting("balloonDec", machine),
        lowerLimit: watch.setting("balloonLowerLimit", machine),
        safetyMargin: watch.setting("balloonSafetyMargin", machine),
      });
      this.lastLookMs.set(machine.id, nowMs);
      if (sizeMib === balloonTargetMib) return;
      await console.send("guestmemoryballoon", { sizeMib });
      watch.log(`The balloon of "${machine.name}" goes to ${sizeMib} MiB. The guest has ${freeMemoryMib} MiB free.`);
    });
  }
}
