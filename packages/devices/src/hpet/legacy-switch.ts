import type { Clock, InterruptLine, Timer } from "@vm/pdm";

/** Stands between the PIT or the RTC and its interrupt, which the HPET can take over. */
export class LegacySwitch {
  private isOpen = false;
  private readonly followers: (() => void)[] = [];

  setOpen(isOpen: boolean): void {
    if (isOpen === this.isOpen) return;
    this.isOpen = isOpen;
    for (const follow of this.followers) follow();
  }

  /** A line that reaches `line` while the switch is closed. */
  line(line: InterruptLine): InterruptLine {
    let isHigh = false;
    const follow = (): void => line.set(isHigh && !this.isOpen);
    this.followers.push(follow);
    return {
      set(high: boolean): void {
        isHigh = high;
        follow();
      },
    };
  }

  /** A clock whose timers wait while the switch is open, so that unheard interrupts do not wake the host. */
  clock(clock: Clock): Clock {
    return { now: () => clock.now(), createTimer: (onExpiry) => this.createTimer(clock, onExpiry) };
  }

  private createTimer(clock: Clock, onExpiry: () => void): Timer {
    let deadlineNs: number | undefined;
    const timer = clock.createTimer(() => {
      deadlineNs = undefined;
      onExpiry();
    });
    const setDeadline = (ns: number | undefined): void => {
      deadlineNs = ns;
      if (ns === undefined || this.isOpen) timer.cancel();
      else timer.arm(ns);
    };
    this.followers.push(() => setDeadline(deadlineNs));
    return {
      get deadlineNs(): number | undefined {
        return deadlineNs;
      },
      arm: setDeadline,
      cancel: () => setDeadline(undefined),
    };
  }
}
