import type { Clock, Timer } from "@vm/pdm";

/** What happens within this time is answered in one batch, which costs the guest one interrupt. */
const BATCH_NS = 50_000;
const MAX_WAITING_FRAMES = 1024;

/** Something that makes its frames as late as it can, and only while the card takes them. */
export interface Sender {
  sendFrames(): void;
}

/** The way to the card: frames that wait for room in it, and senders that wait for their turn. */
export class Wire {
  receiver: ((frame: Uint8Array) => boolean) | undefined;
  private readonly frames: Uint8Array[] = [];
  private readonly senders = new Set<Sender>();
  private readonly clock: Clock;
  private readonly timer: Timer;
  private isDelivering = false;

  constructor(clock: Clock) {
    this.clock = clock;
    this.timer = clock.createTimer(() => this.deliver());
  }

  /** For senders: the card has taken every frame so far. */
  get isClear(): boolean {
    return this.frames.length === 0;
  }

  send(frame: Uint8Array): void {
    if (this.isDelivering && this.isClear && this.offer(frame)) return;
    if (this.frames.length < MAX_WAITING_FRAMES) this.frames.push(frame.slice());
    if (!this.isDelivering) this.resume();
  }

  schedule(sender: Sender): void {
    this.senders.add(sender);
    if (!this.isDelivering) this.resume();
  }

  unschedule(sender: Sender): void {
    this.senders.delete(sender);
  }

  resume(): void {
    const hasWork = this.frames.length > 0 || this.senders.size > 0;
    if (hasWork && this.timer.deadlineNs === undefined) this.timer.arm(this.clock.now() + BATCH_NS);
  }

  private offer(frame: Uint8Array): boolean {
    return this.receiver?.(frame) ?? true;
  }

  private deliver(): void {
    this.isDelivering = true;
    while (!this.isClear && this.offer(this.frames[0])) this.frames.shift();
    // A sender that fills the card schedules itself again, behind the others.
    for (const sender of this.senders) {
      if (!this.isClear) break;
      this.senders.delete(sender);
      sender.sendFrames();
    }
    this.isDelivering = false;
  }
}
