import type { Picture, Rectangle } from "../codecs/pixels.js";

/** `area` now shows what was at `fromY`, in the same columns. */
export interface Scroll {
  readonly area: Rectangle;
  readonly fromY: number;
}

const MIN_SIDE = 64;
const MIN_VOTES = 12;
/** Coprime to the widths of glyphs and patterns. */
const SAMPLE_STEP = 3;

/**
 * Guesses whether rows have moved up or down within `bounds`. A wrong guess costs only bytes, for the pixels are
 * compared afterwards.
 */
export function findScroll({ width, pixels }: Picture, next: Int32Array, bounds: Rectangle): Scroll | undefined {
  if (bounds.width < MIN_SIDE || bounds.height < MIN_SIDE) return undefined;
  const [before, after] = [pixels, next].map((source) => hashRows(source, width, bounds));
  // Of a run of equal rows only the first counts, so that blank areas have no say.
  const rowByHash = new Map<number, number>();
  for (let row = 0; row < bounds.height; row++) if (before[row] !== before[row - 1]) rowByHash.set(before[row], row);
  const votes = new Map<number, number>();
  for (let row = 0; row < bounds.height; row++) {
    const from = rowByHash.get(after[row]);
    if (from === undefined || after[row] === before[row] || after[row] === after[row - 1]) continue;
    votes.set(from - row, (votes.get(from - row) ?? 0) + 1);
  }
  const [distance, count] = [...votes].reduce((best, entry) => (entry[1] > best[1] ? entry : best), [0, 0]);
  if (count < MIN_VOTES) return undefined;
  const hasMoved = (hash: number, row: number): boolean => hash === before[row + distance];
  const [first, last] = [after.findIndex(hasMoved), after.findLastIndex(hasMoved)];
  return { area: { ...bounds, y: bounds.y + first, height: last + 1 - first }, fromY: bounds.y + first + distance };
}

export function applyScroll({ width, pixels }: Picture, { area, fromY }: Scroll): void {
  for (let step = 0; step < area.height; step++) {
    const row = fromY > area.y ? step : area.height - 1 - step;
    const from = (fromY + row) * width + area.x;
    pixels.copyWithin((area.y + row) * width + area.x, from, from + area.width);
  }
}

function hashRows(pixels: Int32Array, width: number, bounds: Rectangle): Int32Array {
  return new Int32Array(bounds.height).map((_, row) => {
    let hash = 0;
    for (let at = (bounds.y + row) * width + bounds.x, end = at + bounds.width; at < end; at += SAMPLE_STEP) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ (pixels[at] & 0xffffff), 0x01000193) + 1;
    }
    return hash;
  });
}
