import type { Timer } from "@vm/pdm";
import { VIRQ_TIMER } from "../abi/constants.js";
import type { Context } from "./context.js";
import type { EventChannels } from "./event-channels.js";

/** Each processor's single-shot timer. */
export class Timers {
  private readonly context: Context;
  private readonly timers: Timer[];

  constructor(context: Context, events: EventChannels) {
    const { clock, processorCount } = context.wiring;
    this.context = context;
    this.timers = Array.from({ length: processorCount }, (_, vcpu) =>
      clock.createTimer(() => {
        this.set(vcpu, undefined);
        events.raiseVirq(vcpu, VIRQ_TIMER);
      }),
    );
  }

  set(vcpu: number, deadlineNs: number | undefined): void {
    this.context.state().vcpus[vcpu].timerDeadlineNs = deadlineNs;
    if (deadlineNs === undefined) this.timers[vcpu].cancel();
    else this.timers[vcpu].arm(deadlineNs);
  }

  resynchronize(): void {
    this.context.state().vcpus.forEach(({ timerDeadlineNs }, vcpu) => this.set(vcpu, timerDeadlineNs));
  }
}
