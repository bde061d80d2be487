import { callFailed } from "../kernel/descriptor.js";
import type { Alarm, HostSystem } from "../kernel/host-system.js";

/** A run that is over before the guest is entered does nothing, so there is a least length. */
const SHORTEST_RUN_NS = 50_000;
/** Under another hypervisor, entry and exit take far longer. The least length then grows with them, up to this. */
const SHORTEST_SLOW_RUN_NS = 2_000_000;

/** Ends a run at its time, while no JavaScript can. */
export class RunTimer {
  private readonly system: HostSystem;
  private readonly alarm: Alarm;
  private endNs = 0;
  /** How long after its end a run comes back. */
  private exitNs = SHORTEST_RUN_NS / 4;

  constructor(system: HostSystem) {
    const alarm = system.createAlarm();
    if (typeof alarm === "number") throw callFailed("timer_create", alarm);
    this.system = system;
    this.alarm = alarm;
  }

  /** The signals to block while a guest runs. */
  get signalMask(): bigint {
    return this.alarm.listeningMask;
  }

  get isOver(): boolean {
    return this.now() >= this.endNs;
  }

  now(): number {
    return this.system.monotonicNs();
  }

  /** A run that ends early leaves the alarm set. The next one may then be woken for nothing, and goes on. */
  start(durationNs: number): void {
    const delayNs = Math.ceil(Math.max(durationNs, SHORTEST_RUN_NS, Math.min(4 * this.exitNs, SHORTEST_SLOW_RUN_NS)));
    this.endNs = this.now() + delayNs;
    this.alarm.set(delayNs);
  }

  /** Follows a signal, which may be another's. */
  noticeSignal(): void {
    this.alarm.acknowledge();
    const lateNs = this.now() - this.endNs;
    // The host may have run something else meanwhile, so the estimate rises only by steps.
    if (lateNs > 0) this.exitNs = Math.min(lateNs, 1.25 * this.exitNs + 1000);
  }

  dispose(): void {
    this.alarm.dispose();
  }
}
