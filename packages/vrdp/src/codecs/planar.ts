// RDP 6.0 bitmap compression, lossless, for 32 bits per pixel: [MS-RDPEGDI] §2.2.2.5.1 and §3.1.9.
import { TILE_SIZE } from "./pixels.js";

const [HEADER_RLE, HEADER_NO_ALPHA] = [0x10, 0x20];
const [RED, GREEN, BLUE, ALPHA] = [16, 8, 0, 24];
const OPAQUE = 0xff << ALPHA;
const MIN_RUN = 3;
const MAX_NIBBLE = 15;
const MAX_LONG_RUN = 47;

const output = new Uint8Array(5 * TILE_SIZE * TILE_SIZE);
const row = new Uint8Array(TILE_SIZE);

/**
 * Compresses at most a tile of 0xRRGGBB pixels. Without `skipAlpha` the result has the one form that rdesktop reads:
 * four run-length planes. It is valid until the next call.
 */
export function encodePlanar(pixels: Int32Array, width: number, skipAlpha: boolean): Uint8Array {
  output[0] = HEADER_RLE | (skipAlpha ? HEADER_NO_ALPHA : 0);
  let end = 1;
  if (!skipAlpha) end = writePlane(pixels, width, ALPHA, end);
  for (const shift of [RED, GREEN, BLUE]) end = writePlane(pixels, width, shift, end);
  return skipAlpha && end > 3 * pixels.length + 2 ? rawPlanes(pixels) : output.subarray(0, end);
}

function rawPlanes(pixels: Int32Array): Uint8Array {
  let end = 0;
  output[end++] = HEADER_NO_ALPHA;
  for (const shift of [RED, GREEN, BLUE])
    for (let index = 0; index < pixels.length;) output[end++] = pixels[index++] >> shift;
  output[end++] = 0;
  return output.subarray(0, end);
}

/** The first row holds values; each other holds differences to the row before, with the sign in the lowest bit. */
function writePlane(pixels: Int32Array, width: number, shift: number, end: number): number {
  for (let x = 0; x < width; x++) row[x] = (pixels[x] | OPAQUE) >> shift;
  end = writeRow(width, end);
  for (let start = width; start < pixels.length; start += width) {
    for (let x = 0; x < width; x++) {
      const difference = (((pixels[start + x] >> shift) - (pixels[start + x - width] >> shift)) << 24) >> 24;
      row[x] = (difference << 1) ^ (difference >> 7);
    }
    end = writeRow(width, end);
  }
  return end;
}

/** A run repeats the value before it, which is zero at the start of a row. */
function writeRow(width: number, end: number): number {
  let rawStart = 0;
  let previous = 0;
  for (let x = 0; x < width;) {
    let runEnd = x;
    while (runEnd < width && row[runEnd] === previous) runEnd++;
    if (runEnd - x >= MIN_RUN) {
      end = writeSegments(rawStart, x, runEnd - x, end);
      rawStart = runEnd;
    }
    previous = row[runEnd];
    x = runEnd + 1;
  }
  return rawStart < width ? writeSegments(rawStart, width, 0, end) : end;
}

/** A control byte counts raw values and then repeats. Run lengths of 1 and 2 stand for 16 and 32 plus the other half. */
function writeSegments(rawStart: number, rawEnd: number, run: number, end: number): number {
  while (rawStart < rawEnd) {
    const count = Math.min(rawEnd - rawStart, MAX_NIBBLE);
    const repeats = rawStart + count === rawEnd ? nextRun(run, MAX_NIBBLE) : 0;
    output[end++] = (count << 4) | repeats;
    for (let index = 0; index < count; index++) output[end++] = row[rawStart++];
    run -= repeats;
  }
  while (run > 0) {
    const repeats = nextRun(run, MAX_LONG_RUN);
    output[end++] = repeats <= MAX_NIBBLE ? repeats : ((repeats & 0xf) << 4) | (repeats >> 4);
    run -= repeats;
  }
  return end;
}

/** As much of a run as fits, without leaving a rest that is too short to be written. */
function nextRun(run: number, limit: number): number {
  return run <= limit ? run : Math.min(limit, run - MIN_RUN);
}
