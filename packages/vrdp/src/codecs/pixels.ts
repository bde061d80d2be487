export type ColorDepth = 8 | 15 | 16 | 24 | 32;

/** An area of a screen, in pixels. */
export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** Rows from the top, without gaps. A pixel is 0xRRGGBB. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  readonly pixels: Int32Array;
}

export const TILE_SIZE = 64;

const CUBE_LEVELS = 6;
const CUBE_COLORS = CUBE_LEVELS ** 3;
const GREY_LEVELS = 256 - CUBE_COLORS;

/** Red, green and blue of the 256 colours of an 8-bit session: a colour cube, then a ramp of greys. */
export function paletteBytes(): number[] {
  const cube = Array.from({ length: CUBE_COLORS }, (_, index) => [index / 36, index / 6, index]);
  const greys = Array.from({ length: GREY_LEVELS }, (_, index) => Math.round((255 * index) / (GREY_LEVELS - 1)));
  return [
    ...cube.flat().map((level) => 51 * (Math.floor(level) % CUBE_LEVELS)),
    ...greys.flatMap((grey) => [grey, grey, grey]),
  ];
}

function paletteIndex(red: number, green: number, blue: number): number {
  if (red === green && green === blue) return CUBE_COLORS + Math.round((red * (GREY_LEVELS - 1)) / 255);
  return 36 * Math.round(red / 51) + 6 * Math.round(green / 51) + Math.round(blue / 51);
}

/** Converts pixels in place to their values on the wire. */
export function reduceColors(pixels: Int32Array, depth: 8 | 15 | 16): void {
  for (let index = 0; index < pixels.length; index++) {
    const red = pixels[index] >> 16;
    const green = (pixels[index] >> 8) & 0xff;
    const blue = pixels[index] & 0xff;
    if (depth === 16) pixels[index] = ((red >> 3) << 11) | ((green >> 2) << 5) | (blue >> 3);
    else if (depth === 15) pixels[index] = ((red >> 3) << 10) | ((green >> 3) << 5) | (blue >> 3);
    else pixels[index] = paletteIndex(red, green, blue);
  }
}

const scratch = new Int32Array(TILE_SIZE * TILE_SIZE);

/**
 * An area of at most one tile as a bitmap holds it: from the bottom row up, each row filled to `paddedWidth` with its
 * last pixel. The result is valid until the next call.
 */
export function bottomUp({ width, pixels }: Picture, area: Rectangle, paddedWidth: number): Int32Array {
  let length = 0;
  for (let y = area.y + area.height - 1; y >= area.y; y--) {
    const start = y * width + area.x;
    for (let x = 0; x < paddedWidth; x++) scratch[length++] = pixels[start + Math.min(x, area.width - 1)];
  }
  return scratch.subarray(0, length);
}
