import { type Picture, type Rectangle, TILE_SIZE } from "../codecs/pixels.js";
import { applyMove, findMove, type Move } from "./move.js";
import { enclose, splitIntoTiles, wholeOf } from "./tiles.js";

/** A picture of at most 8,192 pixels on a side. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  /** Rows from the top, four bytes a pixel: blue, green, red and alpha. A screen's alpha is ignored. */
  readonly bytes: Uint8Array;
}

/** The image that a client draws at its own pointer's position. */
export interface PointerShape extends Frame {
  readonly hotX: number;
  readonly hotY: number;
}

/** `default` is the client's own arrow. */
export type Pointer = PointerShape | "default" | "hidden";

export interface ScreenWatcher {
  onChange(area: Rectangle): void;
  onMove(move: Move): void;
  onResize(): void;
  onPointer(): void;
}

const MAX_SIDE = 8192;
const COLOR_BITS = 0xffffff;
/** A tile is video after this many large changes, each within `VIDEO_REST_MS` of the one before. */
const VIDEO_CHANGES = 5;
const VIDEO_MIN_PIXELS = (TILE_SIZE * TILE_SIZE) / 8;
export const VIDEO_REST_MS = 300;

/** One monitor: the server's copy of its picture, against which it finds what has really changed. */
export class Screen {
  picture: Picture = { width: 640, height: 480, pixels: new Int32Array(640 * 480) };
  pointer: Pointer = "default";
  readonly watchers = new Set<ScreenWatcher>();
  private readonly activity = new Map<number, { changes: number; latestMs: number }>();

  constructor(private readonly now: () => number) {}

  show(frame: Frame, changed: readonly Rectangle[] = [wholeOf(frame)]): void {
    const { width, height } = frame;
    const source = pixelsOf(frame);
    if (width !== this.picture.width || height !== this.picture.height) {
      const pixels = new Int32Array(source.length);
      for (let index = 0; index < pixels.length; index++) pixels[index] = source[index] & COLOR_BITS;
      this.picture = { width, height, pixels };
      this.activity.clear();
      return this.watchers.forEach((watcher) => watcher.onResize());
    }
    const nowMs = this.now();
    const odd = changed.find((area) => ![area.x, area.y, area.width, area.height].every(Number.isInteger));
    if (odd) throw new RangeError(`The changed area ${JSON.stringify(odd)} is not made of whole pixels.`);
    for (const area of [...changed, ...this.followMove(source, changed)]) {
      for (const [tile, part] of splitIntoTiles(area, frame)) {
        const difference = this.copyDifferences(source, part);
        if (!difference) continue;
        if (difference.width * difference.height >= VIDEO_MIN_PIXELS) this.noteActivity(tile, nowMs);
        this.watchers.forEach((watcher) => watcher.onChange(difference));
      }
    }
  }

  setPointer(pointer: Pointer): void {
    this.pointer =
      typeof pointer === "string" ? pointer : { ...pointer, bytes: new Uint8Array(pixelsOf(pointer).slice().buffer) };
    this.watchers.forEach((watcher) => watcher.onPointer());
  }

  isVideo(tile: number): boolean {
    const activity = this.activity.get(tile);
    return !!activity && activity.changes >= VIDEO_CHANGES && this.now() - activity.latestMs < VIDEO_REST_MS;
  }

  /** Moves an area as the frame has moved it, so that it need not be sent again. Returns the area that it touched. */
  private followMove(source: Int32Array, changed: readonly Rectangle[]): Rectangle[] {
    if (changed.length === 0 || this.watchers.size === 0) return [];
    const all = changed.reduce((sum, area) => enclose(sum, area));
    const [x, y] = [Math.max(0, all.x), Math.max(0, all.y)];
    const width = Math.min(all.x + all.width, this.picture.width) - x;
    const height = Math.min(all.y + all.height, this.picture.height) - y;
    const move = findMove(this.picture, source, { x, y, width, height });
    if (!move) return [];
    applyMove(this.picture, move);
    this.watchers.forEach((watcher) => watcher.onMove(move));
    return [move.area];
  }

  private noteActivity(tile: number, nowMs: number): void {
    const before = this.activity.get(tile);
    if (before?.latestMs === nowMs) return; // Another part of the same frame.
    const continues = before && nowMs - before.latestMs < VIDEO_REST_MS;
    this.activity.set(tile, { changes: continues ? before.changes + 1 : 1, latestMs: nowMs });
  }

  /** Returns the bounds of the pixels that differed. */
  private copyDifferences(source: Int32Array, area: Rectangle): Rectangle | undefined {
    const { width, pixels } = this.picture;
    let [left, right, top, bottom] = [width, -1, -1, -1];
    for (let y = area.y; y < area.y + area.height; y++) {
      const row = y * width;
      for (let x = area.x, end = x + area.width; x < end; x++) {
        const pixel = source[row + x] & COLOR_BITS;
        if (pixel === pixels[row + x]) continue;
        pixels[row + x] = pixel;
        if (x < left) left = x;
        if (x > right) right = x;
        if (top < 0) top = y;
        bottom = y;
      }
    }
    return top < 0 ? undefined : { x: left, y: top, width: right + 1 - left, height: bottom + 1 - top };
  }
}

function pixelsOf({ width, height, bytes }: Frame): Int32Array {
  if (![width, height].every((side) => Number.isInteger(side) && side >= 1 && side <= MAX_SIDE)) {
    throw new RangeError(`RDP cannot show ${width} by ${height} pixels: each side must be from 1 to ${MAX_SIDE}.`);
  }
  if (bytes.length !== 4 * width * height) {
    throw new RangeError(`${width} by ${height} pixels take ${4 * width * height} bytes, not ${bytes.length}.`);
  }
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  return new Int32Array(aligned.buffer, aligned.byteOffset, width * height);
}
