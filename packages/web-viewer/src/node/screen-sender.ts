import { encodeUpdate } from "../protocol.js";
import type { ScreenFeed } from "../screen/screen-feed.js";

/** A whole screen of 1920 by 1080. A larger one goes in parts. */
const MAX_UPDATE_PIXELS = 2 ** 21;
/** With two on their way, a round trip does not halve the frame rate. */
const MAX_UNPAINTED = 2;
const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [20, 200];
/** The guest gets this many times as long as an update took, for they share a thread. */
const GUEST_SHARE = 20;

/** Sends a viewer what changes. While it lags nothing is drawn for it, so it skips frames and falls no further back. */
export class ScreenSender {
  private unpainted = 0;
  private isSending = false;
  private isStopped = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly feed: Pick<ScreenFeed, "update">,
    private readonly send: (bytes: Uint8Array, onSent: () => void) => void,
  ) {
    this.look();
  }

  onPainted(): void {
    this.unpainted = Math.max(0, this.unpainted - 1);
    this.look();
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private look(): void {
    // A viewer can claim to have painted what it has not read, so the last update must also have left this process.
    if (this.timer || this.isStopped || this.isSending || this.unpainted >= MAX_UNPAINTED) return;
    const startMs = performance.now();
    const update = this.feed.update(MAX_UPDATE_PIXELS);
    if (update) {
      this.unpainted++;
      this.isSending = true;
      this.send(encodeUpdate(update), () => {
        this.isSending = false;
        this.look();
      });
    }
    const pauseMs = Math.min(
      Math.max(GUEST_SHARE * (performance.now() - startMs), SHORTEST_PAUSE_MS),
      LONGEST_PAUSE_MS,
    );
    this.timer = setTimeout(() => {
      this.timer = undefined;
      this.look();
    }, pauseMs);
  }
}
