import type { Frame, Rectangle } from "@vm/pdm";
import type { ScreenTile } from "./types.js";

const OPAQUE = 0xff00_0000;

/** Removes up to `maxPixels` from the start of the queue, in whole rows of its areas, and at least one row. */
export function takeAreas(queue: Rectangle[], maxPixels: number): Rectangle[] {
  let [count, room] = [0, maxPixels];
  for (; count < queue.length && queue[count].width * queue[count].height <= room; count++) {
    room -= queue[count].width * queue[count].height;
  }
  const taken = queue.splice(0, count);
  if (taken.length > 0 || queue.length === 0) return taken;
  const [area] = queue;
  const height = Math.max(1, Math.floor(room / area.width));
  if (height === area.height) queue.shift();
  else queue[0] = { ...area, y: area.y + height, height: area.height - height };
  return [{ ...area, height }];
}

export function cutTile(frame: Frame, { x, y, width, height }: Rectangle): ScreenTile {
  const source = new Uint32Array(frame.bytes.buffer, frame.bytes.byteOffset, frame.width * frame.height);
  const target = new Uint32Array(width * height);
  for (let row = 0, to = 0; row < height; row++) {
    for (let from = (y + row) * frame.width + x, end = from + width; from < end; from++) {
      const colour = source[from];
      target[to++] = OPAQUE | ((colour & 0xff) << 16) | (colour & 0xff00) | ((colour >> 16) & 0xff);
    }
  }
  return { x, y, width, height, pixels: new Uint8ClampedArray(target.buffer) };
}
