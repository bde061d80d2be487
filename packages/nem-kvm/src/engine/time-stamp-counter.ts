import type { Vcpu } from "../kernel/vcpu.js";

/**
 * The ticks that all processors of a machine count, each from an offset of its own. It is the host's counter without
 * the times when the machine stood still, and it is the translator's clock too, so the guest never sees it go back.
 */
export class TimeStampCounter {
  private source: Vcpu | undefined;
  /** The host's counter at tick 0. */
  private origin = 0n;
  private heldAt: number | undefined = 0;
  private clockRuns = false;
  private guestRuns = false;

  now(): number {
    return this.heldAt ?? Number(this.readHost() - this.origin);
  }

  /** The processor through which the host's counter is read. Without one, this counter stands still. */
  setSource(source: Vcpu | undefined): void {
    if (!source) this.heldAt = this.now();
    this.source = source;
    this.follow();
  }

  setClockRunning(isRunning: boolean): void {
    this.clockRuns = isRunning;
    this.follow();
  }

  /** No counter can be held while the hardware runs a guest. */
  setGuestRunning(isRunning: boolean): void {
    this.guestRuns = isRunning;
    this.follow();
  }

  /** Gives `now` one value for the length of a call. */
  atOneInstant<Result>(action: (ticks: number) => Result): Result {
    const { heldAt } = this;
    try {
      return action((this.heldAt = this.now()));
    } finally {
      this.heldAt = heldAt;
    }
  }

  /** What KVM has to add to the host's counter, for a processor that is so far ahead of this one. */
  hostOffsetFor(lead: bigint): bigint {
    return lead - this.origin;
  }

  private follow(): void {
    if (!this.source || !(this.clockRuns || this.guestRuns)) {
      this.heldAt = this.now();
    } else if (this.heldAt !== undefined) {
      this.origin = this.readHost() - BigInt(this.heldAt);
      this.heldAt = undefined;
    }
  }

  private readHost(): bigint {
    return this.source!.readHostTsc();
  }
}
