import { BulkCompressor } from "../codecs/mppc.js";
import { type Rectangle, TILE_SIZE } from "../codecs/pixels.js";
import { RemoteFxEncoder } from "../codecs/remotefx/encoder.js";
import type { RdpPlatform } from "../platform.js";
import type { ClientCapabilities, Desktop } from "../protocol/capabilities.js";
import type { Link } from "../session/link.js";
import { type Screen, VIDEO_REST_MS } from "./screen.js";
import type { Move } from "./move.js";
import { enclose, splitIntoTiles, wholeOf } from "./tiles.js";
import { bitmapUpdate, paletteUpdate, pointerUpdate, moveUpdate, surfaceUpdate, type Update } from "./updates.js";

/** A few milliseconds of work, after which the guest and other clients have their turn. */
const TILES_PER_TURN = 64;
/** Nothing is encoded while this much waits for the network, so a slow client skips frames and falls no further back. */
const MAX_BACKLOG_BYTES = 64 * 1024;
/** More than RemoteFX needs for any tile. */
const WORST_TILE_BYTES = 5 * TILE_SIZE * TILE_SIZE;

export interface PainterContext {
  readonly screen: Screen;
  readonly link: Link;
  readonly platform: RdpPlatform;
  readonly desktop: Desktop;
  readonly client: ClientCapabilities;
  readonly videoQuality: number | undefined;
  readonly takesCompression: boolean;
}

/** Keeps one client's picture up to date, for one activation. */
export class Painter {
  /** The bounds of what the client lacks in each tile, with the longest waiting first. */
  private readonly stale = new Map<number, Rectangle>();
  /** Likewise, what the client has only as video. */
  private readonly lossy = new Map<number, Rectangle>();
  private readonly video: RemoteFxEncoder | undefined;
  private readonly compressor: BulkCompressor | undefined;
  private pointerIsStale = true;
  private suppressed = false;
  private hasFirstFrame = false;
  private cancelTurn: (() => void) | undefined;
  private cancelRestCheck: (() => void) | undefined;

  constructor(private readonly context: PainterContext) {
    const { client, desktop, videoQuality } = context;
    const takesVideo = client.fastPathOutput && client.maxUpdateBytes >= WORST_TILE_BYTES && desktop.colorDepth === 32;
    if (videoQuality && client.remoteFx && takesVideo) this.video = new RemoteFxEncoder(client.remoteFx, videoQuality);
    if (context.takesCompression) this.compressor = new BulkCompressor();
    if (desktop.colorDepth === 8) this.send(paletteUpdate());
    this.invalidate(wholeOf(desktop));
  }

  invalidate(area: Rectangle): void {
    const { desktop, screen } = this.context;
    const width = Math.min(desktop.width, screen.picture.width);
    const height = Math.min(desktop.height, screen.picture.height);
    for (const [tile, part] of splitIntoTiles(area, { width, height })) {
      this.stale.set(tile, enclose(part, this.stale.get(tile)));
    }
    this.wake();
  }

  /** Only a client that has the whole picture exactly can move a part of it. */
  move(move: Move): void {
    const { client, link } = this.context;
    const isCurrent = this.stale.size === 0 && this.lossy.size === 0 && !this.suppressed;
    const isAble = client.copiesAreas && client.fastPathOutput && client.resizes;
    if (isCurrent && isAble && link.backlogBytes < MAX_BACKLOG_BYTES) this.send(moveUpdate(move));
    else this.invalidate(move.area);
  }

  /** For a client that keeps its size when the screen changes its own. */
  repaint(): void {
    this.stale.clear();
    this.lossy.clear();
    this.invalidate(wholeOf(this.context.desktop));
  }

  invalidatePointer(): void {
    this.pointerIsStale = true;
    this.wake();
  }

  suppress(suppressed: boolean): void {
    this.suppressed = suppressed;
    this.wake();
  }

  /** Takes a turn soon, if there is something to send and room for it. */
  wake(): void {
    if (this.cancelTurn || !this.canPaint()) return;
    this.cancelTurn = this.context.platform.setTimer(0, () => {
      this.cancelTurn = undefined;
      if (this.canPaint()) this.paint();
      this.wake();
    });
  }

  stop(): void {
    this.cancelTurn?.();
    this.cancelRestCheck?.();
  }

  private canPaint(): boolean {
    // Windows' client may suppress output before the first frame, and then waits for that frame.
    if (this.suppressed && this.hasFirstFrame) return false;
    return (this.stale.size > 0 || this.pointerIsStale) && this.context.link.backlogBytes < MAX_BACKLOG_BYTES;
  }

  private paint(): void {
    const { screen, link, desktop, client } = this.context;
    const videoAreas: Rectangle[] = [];
    link.batch(() => {
      if (this.pointerIsStale) this.send(pointerUpdate(screen.pointer, client));
      this.pointerIsStale = false;
      let budget = TILES_PER_TURN;
      for (const [tile, area] of this.stale) {
        if (budget-- === 0) break;
        this.stale.delete(tile);
        if (this.video && screen.isVideo(tile)) {
          videoAreas.push(area);
          this.lossy.set(tile, enclose(area, this.lossy.get(tile)));
        } else {
          this.send(bitmapUpdate(screen.picture, area, desktop.colorDepth, client));
        }
      }
      const tilesPerFrame = Math.floor(client.maxUpdateBytes / WORST_TILE_BYTES);
      while (this.video && videoAreas.length > 0) {
        this.send(surfaceUpdate(this.video.encode(screen.picture, videoAreas.splice(0, tilesPerFrame))));
      }
    });
    this.hasFirstFrame ||= this.stale.size === 0;
    this.watchForRest();
  }

  /** Sends video exactly once it has come to rest. */
  private watchForRest(): void {
    if (this.cancelRestCheck || this.lossy.size === 0) return;
    this.cancelRestCheck = this.context.platform.setTimer(VIDEO_REST_MS, () => {
      this.cancelRestCheck = undefined;
      for (const [tile, area] of this.lossy) {
        if (this.context.screen.isVideo(tile)) continue;
        this.lossy.delete(tile);
        this.invalidate(area);
      }
      this.watchForRest();
    });
  }

  private send(update: Update): void {
    this.context.link.sendUpdate(update, this.context.client.fastPathOutput, this.compressor);
  }
}
