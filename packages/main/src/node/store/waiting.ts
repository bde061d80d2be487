/** How long one holder may keep others waiting. */
export const LOCK_WAIT_MS = 60_000;
const MAX_PAUSE_MS = 1000;

/** The wait for another process, which has no way to wake this one. */
export class Waiting {
  private readonly startMs = Date.now();
  private holder: string | undefined;
  private holderSinceMs = this.startMs;

  get elapsedMs(): number {
    return Date.now() - this.startMs;
  }

  /**
   * Random, so that those who stepped back together do not return together. It grows with the wait, so that on a busy
   * host many waiters do not starve the holder.
   */
  pause(): Promise<void> {
    const spreadMs = Math.min(MAX_PAUSE_MS, 20 + this.elapsedMs / 4);
    return new Promise((resolve) => setTimeout(resolve, 2 + Math.random() * spreadMs));
  }

  /** A queue that moves is waited for however long it is. */
  isStuckBehind(holder: string | undefined): boolean {
    if (holder !== this.holder) [this.holder, this.holderSinceMs] = [holder, Date.now()];
    return Date.now() - this.holderSinceMs >= LOCK_WAIT_MS;
  }
}
