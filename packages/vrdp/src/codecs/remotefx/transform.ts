// From a tile's pixels to quantised wavelet coefficients: [MS-RDPRFX] §3.1.8.1.3 to §3.1.8.1.6.
import { type Picture, TILE_SIZE } from "../pixels.js";

const TILE_PIXELS = TILE_SIZE * TILE_SIZE;
/** The sub-bands in their order in a component (HL1, LH1, HH1, HL2 … LL3): size, and index in the quantisation table. */
const BANDS = [8, 7, 9, 5, 4, 6, 2, 1, 3, 0].map((table, band) => ({
  table,
  size: [1024, 256, 64, 64][Math.floor(band / 3)],
}));
/** LL3, LH3, HL3, HH3, LH2, HL2, HH2, LH1, HL1, HH1, as Windows' server has them. */
const USUAL_QUANTIZATION = [6, 6, 6, 6, 7, 7, 8, 8, 8, 9];

const components = [0, 1, 2].map(() => new Int16Array(TILE_PIXELS));
const halves = new Int16Array(TILE_PIXELS);

/** The table for a quality from 10 to 100. 75 gives the usual one, and each step of 16 halves or doubles the error. */
export function quantizationFor(quality: number): number[] {
  const coarser = Math.round((75 - quality) / 16);
  return USUAL_QUANTIZATION.map((value) => Math.max(6, Math.min(15, value + coarser)));
}

/** The Y, Cb and Cr coefficients of the tile at this pixel. They are valid until the next call. */
export function transformTile(picture: Picture, left: number, top: number, quantization: number[]): Int16Array[] {
  convertColors(picture, left, top);
  for (const component of components) {
    decompose(component, 0, 32);
    decompose(component, 3072, 16);
    decompose(component, 3840, 8);
    quantize(component, quantization);
  }
  return components;
}

/** The results have five fraction bits. A tile that overhangs the picture repeats its edge. */
function convertColors({ width, height, pixels }: Picture, left: number, top: number): void {
  const [luma, blueChroma, redChroma] = components;
  for (let y = 0, index = 0; y < TILE_SIZE; y++) {
    const rowStart = Math.min(top + y, height - 1) * width;
    for (let x = 0; x < TILE_SIZE; x++, index++) {
      const pixel = pixels[rowStart + Math.min(left + x, width - 1)];
      const red = pixel >> 16;
      const green = (pixel >> 8) & 0xff;
      const blue = pixel & 0xff;
      luma[index] = ((9798 * red + 19235 * green + 3735 * blue) >> 10) - 4096;
      blueChroma[index] = (-5535 * red - 10868 * green + 16403 * blue) >> 10;
      redChroma[index] = (16377 * red - 13714 * green - 2663 * blue) >> 10;
    }
  }
}

/** One level of the 5/3 wavelet: the square at `start` becomes its HL, LH, HH and LL bands, each `half` wide. */
function decompose(data: Int16Array, start: number, half: number): void {
  const size = 2 * half;
  const band = half * half;
  for (let x = 0; x < size; x++) lift(data, start + x, size, half, halves, x, 2 * band + x);
  for (let y = 0; y < half; y++) {
    const row = start + y * half;
    lift(halves, y * size, 1, half, data, row + 3 * band, row);
    lift(halves, 2 * band + y * size, 1, half, data, row + band, row + 2 * band);
  }
}

/** Splits one row or column, whose elements lie `step` apart, into `count` low and high coefficients. */
function lift(
  from: Int16Array,
  at: number,
  step: number,
  count: number,
  to: Int16Array,
  low: number,
  high: number,
): void {
  let previousDetail = 0;
  for (let index = 0; index < count; index++, at += 2 * step) {
    const even = from[at];
    const nextEven = index + 1 < count ? from[at + 2 * step] : even;
    const detail = (from[at + step] - ((even + nextEven) >> 1)) >> 1;
    to[high + index * step] = detail;
    to[low + index * step] = even + (index === 0 ? detail : (previousDetail + detail) >> 1);
    previousDetail = detail;
  }
}

function quantize(data: Int16Array, quantization: number[]): void {
  let at = 0;
  for (const { table, size } of BANDS) {
    const shift = quantization[table] - 1; // Less 6 by the specification, plus the five fraction bits.
    for (const end = at + size; at < end; at++) data[at] = (data[at] + (1 << (shift - 1))) >> shift;
  }
  for (at = TILE_PIXELS - 1; at > TILE_PIXELS - 64; at--) data[at] -= data[at - 1]; // LL3 is sent as differences.
}
