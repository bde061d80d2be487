/** The client has stalled if this much is unconfirmed, or the second figure more than at its best. */
const [MAX_UNCONFIRMED_MS, MAX_EXCESS_MS] = [1500, 350];
/** A delay that stays this far above the client's best for a whole window is cut back. */
const MAX_GROWTH_MS = 150;
const WINDOW_MS = 2000;
const SETTLING_MS = 500;
/** Confirmations that have not come by then are lost. */
const GIVE_UP_MS = 10_000;

/**
 * Keeps a client's delay from growing. Sound that piled up in a stall, or because the client's clock is slow, would
 * delay all later sound for good; so new sound is dropped until the pile has been played.
 */
export class Pacer {
  private unconfirmed: { block: number; durationMs: number }[] = [];
  private pause: { pileMs: number; untilMs: number } | undefined;
  private window: { startMs: number; leastMs: number } | undefined;
  private bestMs = Infinity;

  constructor(private readonly now: () => number) {}

  /** Whether new sound may be sent. */
  admits(): boolean {
    const nowMs = this.now();
    if (this.pause) {
      if (nowMs < this.pause.untilMs) return false;
      this.pause = undefined;
      this.unconfirmed = [];
      this.window = undefined;
      this.bestMs = Infinity;
    }
    const pileMs = this.unconfirmed.reduce((sum, { durationMs }) => sum + durationMs, 0);
    const limitMs = Math.min(MAX_UNCONFIRMED_MS, this.bestMs + MAX_EXCESS_MS);
    if (pileMs <= limitMs && !this.hasGrown(pileMs, nowMs)) return true;
    this.pause = { pileMs, untilMs: nowMs + GIVE_UP_MS };
    return false;
  }

  /** A new stream starts with an empty pile again. */
  restart(): void {
    this.window = undefined;
  }

  sent(block: number, durationMs: number): void {
    this.unconfirmed.push({ block, durationMs });
  }

  confirmed(block: number): void {
    const count = this.unconfirmed.findIndex((entry) => entry.block === block) + 1;
    this.unconfirmed.splice(0, count);
    // Some clients confirm a block as it arrives, so the whole pile may be still to play.
    if (this.pause && count > 0 && this.unconfirmed.length === 0) this.pause.untilMs = this.now() + this.pause.pileMs;
  }

  /** Each window's smallest pile is free of jitter, and so is the client's standing delay. */
  private hasGrown(pileMs: number, nowMs: number): boolean {
    // A stream begins with an empty pile, which says nothing about the client.
    this.window ??= { startMs: nowMs + SETTLING_MS, leastMs: Infinity };
    if (nowMs < this.window.startMs) return false;
    const leastMs = (this.window.leastMs = Math.min(this.window.leastMs, pileMs));
    if (nowMs < this.window.startMs + WINDOW_MS) return false;
    this.window = { startMs: nowMs, leastMs: Infinity };
    this.bestMs = Math.min(this.bestMs, leastMs);
    return leastMs > this.bestMs + MAX_GROWTH_MS;
  }
}
