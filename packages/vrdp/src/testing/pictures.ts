import type { Frame, Rectangle } from "../index.js";

export type Paint = (x: number, y: number) => number;

export function hash(a: number, b: number, c = 0) {
  let value = Math.imul(a + 1, 0x9e3779b1) ^ Math.imul(b + 1, 0x85ebca6b) ^ Math.imul(c + 1, 0xc2b2ae35);
  value = Math.imul(value ^ (value >>> 15), 0x2c1b3c6d);
  return (value ^ (value >>> 13)) >>> 0;
}

/** Paints an area with 0xRRGGBB colours. */
export function fill({ width, bytes }: Frame, area: Rectangle, paint: Paint) {
  for (let y = area.y; y < area.y + area.height; y++) {
    for (let x = area.x; x < area.x + area.width; x++) {
      const [color, at] = [paint(x, y), 4 * (y * width + x)];
      bytes[at] = color;
      bytes[at + 1] = color >> 8;
      bytes[at + 2] = color >> 16;
      bytes[at + 3] = 255;
    }
  }
}

export function draw(width: number, height: number, paint: Paint): Frame {
  const frame = { width, height, bytes: new Uint8Array(4 * width * height) };
  fill(frame, { x: 0, y: 0, width, height }, paint);
  return frame;
}

/** Lines of made-up glyphs in cells of 8 by 16. */
export const text =
  (firstLine = 0): Paint =>
  (x, y) => {
    const [column, line] = [x >> 3, (y >> 4) + firstLine];
    const glyph = column < hash(line, 0) % 90 ? hash(column, line) % 32 : 0;
    const inked =
      glyph > 4 && (y & 15) > 2 && (y & 15) < 13 && (x & 7) < 6 && hash(glyph, (x & 7) >> 1, (y & 15) >> 1) & 1;
    return inked ? 0xaaaaaa : 0;
  };

/** Smooth shapes that move with `time`. */
export const film =
  (time: number): Paint =>
  (x, y) => {
    const wave = (phase: number) => Math.round(128 + 120 * Math.sin(phase) * Math.cos((y + 3 * time) / 31));
    return (wave((x + 5 * time) / 23) << 16) | (wave((x + y) / 41 - time / 3) << 8) | wave(y / 17 + time / 5);
  };

/** Patches of noise, text, gradients, flat colour and stripes, which call for every kind of run in the codecs. */
export const patchwork =
  (seed: number): Paint =>
  (x, y) => {
    const patch = hash(Math.floor(x / 83), Math.floor(y / 45), seed);
    switch (patch % 6) {
      case 0:
        return hash(x, y, seed);
      case 1:
        return text(seed)(x % 200, y) ^ (patch >> 8);
      case 2:
        return film(seed)(x, y);
      case 3:
        return patch >> 4;
      case 4:
        return hash(Math.floor(x / (1 + (y % 50))), y >> 1, seed);
      default:
        return hash(x, y, seed) % 23 === 0 ? 0xffffff : 0;
    }
  };

/** A window of 320 by 240 pixels with its corner here. */
export const dragged =
  (left: number, top: number, wallpaper: Paint): Paint =>
  (x, y) =>
    x >= left && x < left + 320 && y >= top && y < top + 240 ? patchwork(2)(x - left, y - top) : wallpaper(x, y);

/** The pixels of which a colour differs by more than `tolerance`. Frames of different sizes differ everywhere. */
export function differingPixels(a: Frame, b: Frame, tolerance = 0) {
  if (a.width !== b.width || a.height !== b.height) return Infinity;
  let count = 0;
  for (let at = 0; at < a.bytes.length; at += 4) {
    const distance = (color: number) => Math.abs(a.bytes[at + color] - b.bytes[at + color]);
    if (distance(0) > tolerance || distance(1) > tolerance || distance(2) > tolerance) count++;
  }
  return count;
}

export function psnr(a: Frame, b: Frame) {
  let sum = 0;
  for (let at = 0; at < a.bytes.length; at++) if (at % 4 !== 3) sum += (a.bytes[at] - b.bytes[at]) ** 2;
  return 10 * Math.log10((255 ** 2 * 3 * a.width * a.height) / sum);
}
