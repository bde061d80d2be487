import { ChangedTiles, TILE } from "./changed-tiles.js";
import type { Canvas, Frame, FrameUpdate, Monitor, MonitorViewer, VideoScan } from "./monitor.js";

const COLOUR = 0xff_ffff;

/** A monitor for a video card. `startScan` is called when the first viewer comes, and its scan closed after the last. */
export function createMonitor(startScan: () => VideoScan): Monitor {
  let picture: SharedPicture | undefined;
  let viewerCount = 0;

  function watch(): MonitorViewer {
    const shared = (picture ??= new SharedPicture(startScan()));
    const viewer: Viewer = { unseen: undefined };
    let last: Frame | undefined;
    shared.viewers.push(viewer);
    viewerCount++;
    return {
      update(): FrameUpdate {
        if (!shared.viewers.includes(viewer)) throw new Error("This viewer of the monitor is closed.");
        shared.scan.draw(shared);
        const { frame } = shared;
        const resized = frame.width !== last?.width || frame.height !== last.height;
        last = frame;
        viewer.unseen ??= new ChangedTiles(frame.width, frame.height);
        return { frame, resized, changed: viewer.unseen.take() };
      },
      close(): void {
        if (!shared.viewers.includes(viewer)) return;
        shared.viewers.splice(shared.viewers.indexOf(viewer), 1);
        if (--viewerCount > 0) return;
        shared.scan.close();
        picture = undefined;
      },
    };
  }

  function screenshot(): Frame {
    const viewer = watch();
    const { frame } = viewer.update();
    viewer.close();
    return viewerCount > 0 ? { ...frame, bytes: frame.bytes.slice() } : frame;
  }

  return { watch, screenshot };
}

interface Viewer {
  /** Absent until it has seen a frame of the current size. */
  unseen: ChangedTiles | undefined;
}

/** The one frame of a watched monitor. It compares what is drawn with what was there, so a card may draw too much. */
class SharedPicture implements Canvas {
  frame: Frame = { width: 1, height: 1, bytes: new Uint8Array(4) };
  readonly viewers: Viewer[] = [];
  readonly scan: VideoScan;
  private pixels = new Uint32Array(this.frame.bytes.buffer);

  constructor(scan: VideoScan) {
    this.scan = scan;
  }

  setSize(width: number, height: number): boolean {
    if (width === this.frame.width && height === this.frame.height) return false;
    this.pixels = new Uint32Array(width * height);
    this.frame = { width, height, bytes: new Uint8Array(this.pixels.buffer) };
    for (const viewer of this.viewers) viewer.unseen = undefined;
    return true;
  }

  drawRow(y: number, row: Uint32Array): void {
    const { pixels } = this;
    const start = y * this.frame.width;
    const width = Math.min(row.length, this.frame.width);
    for (let left = 0; left < width; left += TILE) {
      const right = Math.min(left + TILE, width);
      let difference = 0;
      for (let x = left; x < right; x++) {
        const colour = row[x] & COLOUR;
        difference |= colour ^ pixels[start + x];
        pixels[start + x] = colour;
      }
      if (difference !== 0) for (const viewer of this.viewers) viewer.unseen?.mark(left, y);
    }
  }
}
