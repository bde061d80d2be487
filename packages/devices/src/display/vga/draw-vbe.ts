import { PAGE_SIZE, type Canvas } from "@vm/pdm";
import { attributeColours, paletteColours } from "./colours.js";
import { planarShifter } from "./shifters.js";
import type { VgaState } from "./state.js";
import { vbeMode, type VbeMode } from "./vbe.js";

/** Gives the pixels of the row that starts at an offset in video memory. */
type RowReader = (offset: number) => Uint32Array;

/** Draws the rows that touch a dirty page, or without `dirtyPages` all of them. */
export function drawVbe(canvas: Canvas, state: VgaState, vram: Uint8Array, dirtyPages: Uint8Array | undefined): void {
  const mode = vbeMode(state, vram.length);
  let readRow: RowReader | undefined;
  for (let y = 0, offset = mode.start; y < mode.height; y++, offset += mode.pitch) {
    if (dirtyPages && !touchesDirtyPage(dirtyPages, offset, mode.rowBytes)) continue;
    readRow ??= rowReader(mode, state, vram);
    canvas.drawRow(y, readRow(offset));
  }
}

function touchesDirtyPage(dirtyPages: Uint8Array, offset: number, length: number): boolean {
  for (let page = Math.floor(offset / PAGE_SIZE); page * PAGE_SIZE < offset + length; page++) {
    if (dirtyPages[page]) return true;
  }
  return false;
}

function rowReader({ width, depth }: VbeMode, state: VgaState, vram: Uint8Array): RowReader {
  if (depth === 32) return (offset) => new Uint32Array(vram.buffer, vram.byteOffset + offset, width);
  const row = new Uint32Array(width + 8);
  if (depth === 4) {
    const shift = planarShifter(attributeColours(state), vram);
    return (offset) => {
      for (let x = 0; x < width; x += 8) shift(row, x, offset + x / 2, 0, false);
      return row;
    };
  }
  if (depth === 24) {
    return (offset) => {
      for (let x = 0; x < width; x++, offset += 3) {
        row[x] = vram[offset] | (vram[offset + 1] << 8) | (vram[offset + 2] << 16);
      }
      return row;
    };
  }
  const colours = depth === 8 ? paletteColours(state) : highColours(depth);
  const Pixels = depth === 8 ? Uint8Array : Uint16Array;
  return (offset) => {
    const pixels = new Pixels(vram.buffer as ArrayBuffer, vram.byteOffset + offset, width);
    for (let x = 0; x < width; x++) row[x] = colours[pixels[x]];
    return row;
  };
}

const highColourTables = new Map<number, Uint32Array>();

/** Five bits of red, five or six of green, and five of blue. */
function highColours(depth: number): Uint32Array {
  const greenBits = depth - 10;
  const level = (value: number, bits: number): number => Math.round(((value % 2 ** bits) * 255) / (2 ** bits - 1));
  const table =
    highColourTables.get(depth) ??
    new Uint32Array(0x1_0000).map(
      (_, pixel) => (level(pixel >> (5 + greenBits), 5) << 16) | (level(pixel >> 5, greenBits) << 8) | level(pixel, 5),
    );
  highColourTables.set(depth, table);
  return table;
}
