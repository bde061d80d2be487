import { zlibSync } from "fflate";
import { concatenate, latin1Bytes, viewOf } from "../io/bytes.js";
import { crc32 } from "../io/crc32.js";

const SIGNATURE = "\x89PNG\r\n\x1a\n";
const BIT_DEPTH = 8;
const COLOUR_TYPE_RGB = 2;

/** @param pixels - Rows from the top, four bytes a pixel: blue, green, red, unused. */
export function encodePng(width: number, height: number, pixels: Uint8Array): Uint8Array {
  // PNG §7.3: each row starts with the number of its filter, and 0 is none.
  const rows = new Uint8Array(height * (1 + 3 * width));
  for (let y = 0, from = 0, to = 0; y < height; y++) {
    to++;
    for (let x = 0; x < width; x++, from += 4) {
      rows[to++] = pixels[from + 2];
      rows[to++] = pixels[from + 1];
      rows[to++] = pixels[from];
    }
  }
  const header = concatenate([bigEndian(width), bigEndian(height), Uint8Array.of(BIT_DEPTH, COLOUR_TYPE_RGB, 0, 0, 0)]);
  // The guest is paused meanwhile, so speed counts for more than size.
  const data = zlibSync(rows, { level: 1 });
  return concatenate([
    latin1Bytes(SIGNATURE),
    chunk("IHDR", header),
    chunk("IDAT", data),
    chunk("IEND", new Uint8Array()),
  ]);
}

function chunk(type: string, data: Uint8Array): Uint8Array {
  const body = concatenate([latin1Bytes(type), data]);
  return concatenate([bigEndian(data.length), body, bigEndian(crc32(body))]);
}

function bigEndian(value: number): Uint8Array {
  const bytes = new Uint8Array(4);
  viewOf(bytes).setUint32(0, value);
  return bytes;
}
