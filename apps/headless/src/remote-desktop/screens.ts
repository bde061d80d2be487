import type { Machine } from "@vm/machine";
import type { RdpServer } from "@vm/vrdp";

const [SHORTEST_PAUSE_MS, LONGEST_PAUSE_MS] = [20, 200];
/** The guest gets this many times as long as a look at its screen took, for they share a thread. */
const GUEST_SHARE = 20;
const MAX_SIDE = 8192;

/** Feeds the server from those monitors that have a client. The others cost nothing. */
export class Screens {
  private readonly stoppers = new Map<number, () => void>();

  constructor(
    private readonly monitors: Machine["monitors"],
    private readonly server: RdpServer,
  ) {}

  /** Call it when a client has come or gone. */
  followClients(): void {
    const watched = new Set(this.server.clients.map(({ monitor }) => monitor));
    for (const monitor of watched) if (!this.stoppers.has(monitor)) this.stoppers.set(monitor, this.watch(monitor));
    for (const [monitor, stop] of this.stoppers) {
      if (watched.has(monitor)) continue;
      stop();
      this.stoppers.delete(monitor);
    }
  }

  private watch(monitor: number): () => void {
    const viewer = this.monitors[monitor].watch();
    let timer: NodeJS.Timeout;
    const look = (): void => {
      const startMs = performance.now();
      const { frame, changed } = viewer.update();
      // A guest can ask its card for more than RDP can show. Clients then keep the last picture.
      if (changed.length > 0 && Math.max(frame.width, frame.height) <= MAX_SIDE)
        this.server.showFrame(frame, { monitor, changed });
      const pauseMs = GUEST_SHARE * (performance.now() - startMs);
      timer = setTimeout(look, Math.min(Math.max(pauseMs, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS));
    };
    look();
    return () => {
      clearTimeout(timer);
      viewer.close();
    };
  }
}
