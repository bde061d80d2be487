import { type Rectangle, TILE_SIZE } from "../codecs/pixels.js";

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** Cuts the part of `area` that lies on a screen along its grid of tiles. A tile's key is the same at any size. */
export function* splitIntoTiles(area: Rectangle, screen: Size): Generator<[key: number, part: Rectangle]> {
  const right = Math.min(area.x + area.width, screen.width);
  const bottom = Math.min(area.y + area.height, screen.height);
  const nextEdge = (position: number): number => position - (position % TILE_SIZE) + TILE_SIZE;
  for (let y = Math.max(0, area.y); y < bottom; y = nextEdge(y)) {
    for (let x = Math.max(0, area.x); x < right; x = nextEdge(x)) {
      const part = { x, y, width: Math.min(nextEdge(x), right) - x, height: Math.min(nextEdge(y), bottom) - y };
      yield [(Math.floor(y / TILE_SIZE) << 8) | Math.floor(x / TILE_SIZE), part];
    }
  }
}

export function wholeOf({ width, height }: Size): Rectangle {
  return { x: 0, y: 0, width, height };
}

/** The smallest rectangle around both. */
export function enclose(a: Rectangle, b: Rectangle = a): Rectangle {
  const [x, y] = [Math.min(a.x, b.x), Math.min(a.y, b.y)];
  const [right, bottom] = [Math.max(a.x + a.width, b.x + b.width), Math.max(a.y + a.height, b.y + b.height)];
  return { x, y, width: right - x, height: bottom - y };
}
