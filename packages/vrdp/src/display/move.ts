// Finds the part of a picture that has scrolled or been dragged, so that a client can copy it in place.
import type { Picture, Rectangle } from "../codecs/pixels.js";
import { enclose } from "./tiles.js";

/** `area` now shows what was at `fromX`, `fromY`. */
export interface Move {
  readonly area: Rectangle;
  readonly fromX: number;
  readonly fromY: number;
}

/** Equal strips of the new picture, one pixel high, to look for in the old one. */
interface Wanted {
  readonly strips: Rectangle[];
  findsLeft: number;
}

const MIN_SIDE = 64;
const STRIP_WIDTH = 32;
/**
 * Strips come in stacks this high, so one of each stack is found by searching only every so many rows. It is odd,
 * so that a picture of doubled rows favours no wrong offset.
 */
const STACK_HEIGHT = 7;
const STACKS_PER_SIDE = 16;
/** A strip with fewer changes of colour would be found all over. */
const MIN_EDGES = 4;
const MAX_FINDS = 8;
const MIN_VOTES = 4;
/** A row or column still joins the area with this share of other pixels, such as a cursor's. */
const TOLERANCE = 1 / 16;
const COLOR_BITS = 0xffffff;
const HASH_FACTOR = 0x01000193;
/** What the pixel that leaves a rolling hash has been multiplied by. */
const LEAVING_FACTOR = Array.from({ length: STRIP_WIDTH }).reduce<number>((power) => Math.imul(power, HASH_FACTOR), 1);

/** Guesses what has moved within `bounds`. A wrong guess costs only bytes, for the pixels are compared afterwards. */
export function findMove(before: Picture, after: Int32Array, bounds: Rectangle): Move | undefined {
  if (bounds.width < MIN_SIDE || bounds.height < MIN_SIDE) return undefined;
  const wanted = chooseStrips(before, after, bounds);
  const winner = wanted.size > 0 ? electOffset(before, wanted, bounds) : undefined;
  if (!winner) return undefined;
  const area = grow(before, after, winner, bounds);
  return { area, fromX: area.x - winner.dx, fromY: area.y - winner.dy };
}

export function applyMove({ width, pixels }: Picture, { area, fromX, fromY }: Move): void {
  for (let step = 0; step < area.height; step++) {
    const row = fromY > area.y ? step : area.height - 1 - step;
    const from = (fromY + row) * width + fromX;
    pixels.copyWithin((area.y + row) * width + area.x, from, from + area.width);
  }
}

/** Those strips of a grid that have changed and have some detail, by their hashes. */
function chooseStrips({ width, pixels }: Picture, after: Int32Array, bounds: Rectangle): Map<number, Wanted> {
  const wanted = new Map<number, Wanted>();
  const stepX = Math.max(STRIP_WIDTH, Math.floor(bounds.width / STACKS_PER_SIDE));
  const stepY = Math.max(STACK_HEIGHT, Math.floor(bounds.height / STACKS_PER_SIDE)) | 1; // Out of step with lines of text.
  for (let row = 0; row < bounds.height; row++) {
    if (row % stepY >= STACK_HEIGHT) continue;
    for (let x = bounds.x, y = bounds.y + row; x + STRIP_WIDTH <= bounds.x + bounds.width; x += stepX) {
      let [hash, edges, differences, previous] = [0, -1, 0, -1];
      for (let at = y * width + x, end = at + STRIP_WIDTH; at < end; at++) {
        const pixel = after[at] & COLOR_BITS;
        hash = (Math.imul(hash, HASH_FACTOR) + pixel) | 0;
        if (pixel !== previous) edges++;
        differences |= pixel ^ pixels[at];
        previous = pixel;
      }
      if (!differences || edges < MIN_EDGES) continue;
      if (!wanted.has(hash)) wanted.set(hash, { strips: [], findsLeft: MAX_FINDS });
      wanted.get(hash)!.strips.push({ x, y, width: STRIP_WIDTH, height: 1 });
    }
  }
  return wanted;
}

/** An offset, and the strips that were found to have come that far. */
interface Candidate {
  readonly dx: number;
  readonly dy: number;
  votes: number;
  area: Rectangle;
}

function electOffset(
  { width, pixels }: Picture,
  wanted: Map<number, Wanted>,
  bounds: Rectangle,
): Candidate | undefined {
  const sieve = new Uint8Array(1 << 16); // It spares most places the look into the map.
  for (const hash of wanted.keys()) sieve[hash >>> 16] = 1;
  const candidates = new Map<number, Candidate>();
  let winner: Candidate | undefined;
  const vote = (strip: Rectangle, dx: number, dy: number): void => {
    const candidate = candidates.get(dy * 0x8000 + dx) ?? { dx, dy, votes: 0, area: strip };
    candidates.set(dy * 0x8000 + dx, candidate);
    candidate.area = enclose(candidate.area, strip);
    if (++candidate.votes >= (winner?.votes ?? MIN_VOTES)) winner = candidate;
  };
  for (let y = bounds.y; y < bounds.y + bounds.height; y += STACK_HEIGHT) {
    for (let column = 0, hash = 0, at = y * width + bounds.x; column < bounds.width; column++, at++) {
      const leaving = column < STRIP_WIDTH ? 0 : pixels[at - STRIP_WIDTH];
      hash = (Math.imul(hash, HASH_FACTOR) + pixels[at] - Math.imul(leaving, LEAVING_FACTOR)) | 0;
      const found = sieve[hash >>> 16] && column >= STRIP_WIDTH - 1 && wanted.get(hash);
      if (!found || found.findsLeft-- <= 0) continue;
      for (const strip of found.strips) vote(strip, strip.x - (bounds.x + column + 1 - STRIP_WIDTH), strip.y - y);
    }
  }
  return winner;
}

/** Takes in each further row and column that has moved by the same offset. */
function grow(
  { width, pixels }: Picture,
  after: Int32Array,
  { dx, dy, area }: Candidate,
  bounds: Rectangle,
): Rectangle {
  const hasMoved = (x: number, y: number, count: number, stride: number): boolean => {
    let allowed = Math.floor(count * TOLERANCE);
    for (let at = y * width + x, end = at + count * stride; at < end && allowed >= 0; at += stride) {
      if ((after[at] & COLOR_BITS) !== pixels[at - dy * width - dx]) allowed--;
    }
    return allowed >= 0;
  };
  let [left, top, right, bottom] = [area.x, area.y, area.x + area.width, area.y + area.height];
  // Both ends of the move stay within the bounds.
  while (left > bounds.x + Math.max(0, dx) && hasMoved(left - 1, top, bottom - top, width)) left--;
  while (right < bounds.x + bounds.width + Math.min(0, dx) && hasMoved(right, top, bottom - top, width)) right++;
  while (top > bounds.y + Math.max(0, dy) && hasMoved(left, top - 1, right - left, 1)) top--;
  while (bottom < bounds.y + bounds.height + Math.min(0, dy) && hasMoved(left, bottom, right - left, 1)) bottom++;
  return { x: left, y: top, width: right - left, height: bottom - top };
}
