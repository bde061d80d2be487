// Interleaved run-length compression, for 8 to 24 bits per pixel: [MS-RDPBCGR] §2.2.9.1.1.3.1.2.4 and §3.1.9.
//
// "Background" is the pixel of the row before, and "foreground" is that pixel XOR the current foreground colour.
import { TILE_SIZE } from "./pixels.js";

/** An order's short code, the longest length that fits in that code, and its code with a 16-bit length. */
type Order = readonly [code: number, longest: number, megaCode: number];
const BACKGROUND_RUN: Order = [0x00, 31, 0xf0];
const MASK_IMAGE: Order = [0x40, 31, 0xf2];
const COLOR_RUN: Order = [0x60, 31, 0xf3];
const COLOR_IMAGE: Order = [0x80, 31, 0xf4];
const SET_FOREGROUND_MASK_IMAGE: Order = [0xd0, 15, 0xf7];
/** A mask image ends before this many background pixels, which a run holds in fewer bytes. */
const LONG_BACKGROUND = 24;

const output = new Uint8Array(5 * TILE_SIZE * TILE_SIZE);
const changes = new Int32Array(TILE_SIZE * TILE_SIZE);

/** Compresses at most a tile of pixels in their wire format. The result is valid until the next call. */
export function encodeInterleaved(pixels: Int32Array, width: number, pixelBytes: number): Uint8Array {
  for (let index = 0; index < pixels.length; index++) {
    changes[index] = index < width ? pixels[index] : pixels[index] ^ pixels[index - width];
  }
  const encoder = new Encoder(pixels, pixelBytes);
  // Decoders disagree about an order that runs from the first row into the second.
  encoder.encode(0, width);
  encoder.encode(width, pixels.length);
  return output.subarray(0, encoder.length);
}

class Encoder {
  length = 0;
  private foreground = -1;

  constructor(
    private readonly pixels: Int32Array,
    private readonly pixelBytes: number,
  ) {}

  /** Takes at each pixel the order that is cheapest per pixel, if it beats writing the colours out. */
  encode(start: number, end: number): void {
    const { pixels, pixelBytes } = this;
    let literalStart = start;
    for (let at = start; at < end;) {
      const background = runLength(changes, at, end, 0);
      const color = runLength(pixels, at, end, pixels[at]);
      const foreground = at + background < end ? changes[at + background] : 0;
      const mask = maskLength(at, end, foreground);
      const maskBytes = 2 + Math.ceil(mask / 8) + (foreground === this.foreground ? 0 : pixelBytes);
      const backgroundCost = 1 / background;
      const colorCost = (1 + pixelBytes) / color;
      const cost = Math.min(backgroundCost, colorCost, maskBytes / mask);
      const count = cost === backgroundCost ? background : cost === colorCost ? color : mask;
      if (!(count * (pixelBytes - cost) >= 1)) {
        at++;
        continue;
      }
      this.writeLiterals(literalStart, at);
      // A background run is always taken whole. Two in a row would put a foreground pixel between them.
      if (cost === backgroundCost) this.writeHeader(BACKGROUND_RUN, count);
      else if (cost === colorCost) this.writeHeader(COLOR_RUN, count).writePixel(pixels[at]);
      else this.writeMask(at, count, foreground);
      literalStart = at += count;
    }
    this.writeLiterals(literalStart, end);
  }

  private writeLiterals(start: number, end: number): void {
    if (start < end) this.writeHeader(COLOR_IMAGE, end - start);
    for (let at = start; at < end; at++) this.writePixel(this.pixels[at]);
  }

  private writeMask(start: number, count: number, foreground: number): void {
    const [code, longest, megaCode] = foreground === this.foreground ? MASK_IMAGE : SET_FOREGROUND_MASK_IMAGE;
    if (count % 8 === 0 && count / 8 <= longest) this.writeByte(code | (count / 8));
    else if (count <= 256) this.writeByte(code).writeByte(count - 1);
    else this.writeMega(megaCode, count);
    if (foreground !== this.foreground) this.writePixel(foreground);
    this.foreground = foreground;
    for (let offset = 0; offset < count; offset += 8) {
      let bits = 0;
      for (let bit = 0; bit < 8 && offset + bit < count; bit++) if (changes[start + offset + bit]) bits |= 1 << bit;
      this.writeByte(bits);
    }
  }

  private writeHeader([code, longest, megaCode]: Order, count: number): this {
    if (count <= longest) return this.writeByte(code | count);
    if (count <= longest + 256) return this.writeByte(code).writeByte(count - longest - 1);
    return this.writeMega(megaCode, count);
  }

  private writeMega(code: number, count: number): this {
    this.writeByte(code).writeByte(count);
    return this.writeByte(count >> 8);
  }

  private writePixel(pixel: number): void {
    for (let index = 0; index < this.pixelBytes; index++) this.writeByte(pixel >> (8 * index));
  }

  private writeByte(byte: number): this {
    output[this.length++] = byte;
    return this;
  }
}

function runLength(values: Int32Array, start: number, end: number, value: number): number {
  let at = start;
  while (at < end && values[at] === value) at++;
  return at - start;
}

/** How far only background and this foreground follow. */
function maskLength(start: number, end: number, foreground: number): number {
  let backgroundRun = 0;
  let at = start;
  for (; at < end && (changes[at] === 0 || changes[at] === foreground); at++) {
    backgroundRun = changes[at] === 0 ? backgroundRun + 1 : 0;
    if (backgroundRun === LONG_BACKGROUND) return at + 1 - LONG_BACKGROUND - start;
  }
  return at - start;
}
