import type { ScreenFeed, ScreenUpdate } from "@vm/web-viewer";

const SHORTEST_WAIT_MS = 16;
const LONGEST_WAIT_MS = 250;
/** Drawing takes the guest's thread, so the guest gets at least this many times as long after each frame. */
const GUEST_TIME_PER_FRAME_TIME = 4;

/** Looks at the screen for the page, and less often the longer it stays the same. */
export class Frames {
  private waitMs = SHORTEST_WAIT_MS;
  private drawingMs = 0;
  private endWait: (() => void) | undefined;

  constructor(private readonly feed: ScreenFeed) {}

  /** Resolves when something has changed. */
  async next(): Promise<ScreenUpdate> {
    await new Promise((resolve) => setTimeout(resolve, this.drawingMs * GUEST_TIME_PER_FRAME_TIME));
    for (;;) {
      const beganMs = performance.now();
      const update = this.feed.update();
      this.drawingMs = Math.min(performance.now() - beganMs, LONGEST_WAIT_MS / GUEST_TIME_PER_FRAME_TIME);
      this.waitMs = update ? Math.max(this.waitMs / 4, SHORTEST_WAIT_MS) : Math.min(this.waitMs * 1.5, LONGEST_WAIT_MS);
      if (update) return update;
      await new Promise<void>((resolve) => {
        this.endWait = resolve;
        setTimeout(resolve, this.waitMs);
      });
    }
  }

  /** The user did something, so a change is likely. */
  expectChange(): void {
    if (this.waitMs > 2 * SHORTEST_WAIT_MS) this.endWait?.();
    this.waitMs = SHORTEST_WAIT_MS;
  }
}
