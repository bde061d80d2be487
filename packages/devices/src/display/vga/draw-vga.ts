import type { Canvas } from "@vm/pdm";
import { ATTRIBUTE, ATTRIBUTE_MODE, CLOCKING, CRTC, GRAPHICS, GRAPHICS_MISCELLANEOUS, SEQUENCER } from "./registers.js";
import { graphicsShifter, textShifter } from "./shifters.js";
import type { VgaState } from "./state.js";

const CRTC_MODE = { plainBit13: 0x01, plainBit14: 0x02, bytes: 0x40 };
const DOUBLE_WORDS = 0x40;
const DOUBLE_SCAN = 0x80;

export const isTextMode = ({ graphics }: VgaState): boolean =>
  !(graphics[GRAPHICS.miscellaneous] & GRAPHICS_MISCELLANEOUS.graphics);

const bit = (byte: number, from: number, to: number): number => ((byte >> from) & 1) << to;
const dotsPerColumn = (state: VgaState): number =>
  isTextMode(state) && !(state.sequencer[SEQUENCER.clocking] & CLOCKING.eightDots) ? 9 : 8;
const dotWidth = ({ sequencer }: VgaState): number => (sequencer[SEQUENCER.clocking] & CLOCKING.halfSpeed ? 2 : 1);

/** The picture as a monitor gets it, so 320 by 200 pixels become 640 by 400. */
export function vgaSize(state: VgaState): { width: number; height: number } {
  const { crtc } = state;
  return {
    width: (crtc[CRTC.lastColumn] + 1) * dotsPerColumn(state) * dotWidth(state),
    height: (crtc[CRTC.lastLine] | bit(crtc[CRTC.overflow], 1, 8) | bit(crtc[CRTC.overflow], 6, 9)) + 1,
  };
}

/** Follows the CRTC's counters down the screen, in a text mode or one of IBM's graphics modes. */
export function drawVga(canvas: Canvas, state: VgaState, vram: Uint8Array, blinkPhase: number): void {
  const { crtc, attributes } = state;
  const { width, height } = vgaSize(state);
  const shift = isTextMode(state) ? textShifter(state, vram, blinkPhase) : graphicsShifter(state, vram);
  const dots = dotsPerColumn(state);
  const columns = crtc[CRTC.lastColumn] + 2; // Panning shows a part of one more.
  const row = new Uint32Array(columns * 9);
  const stretched = dotWidth(state) === 2 ? new Uint32Array(width) : undefined;

  const word = (index: number): number => (crtc[index] << 8) | crtc[index + 1];
  const cursorAddress = word(CRTC.cursorAddress);
  const lastScanLine = crtc[CRTC.maximumScanLine] & 31;
  const splitAfter = crtc[CRTC.lineCompare] | bit(crtc[CRTC.overflow], 4, 8) | bit(crtc[CRTC.maximumScanLine], 6, 9);
  // Chained memory is packed here, so double words need no shift. See memory-window.ts.
  const addressShift = crtc[CRTC.underline] & DOUBLE_WORDS || crtc[CRTC.mode] & CRTC_MODE.bytes ? 0 : 1;
  // As on the CGA and the Hercules card, the scan line can take the place of address bits 13 and 14.
  const interleaved = (~crtc[CRTC.mode] & (CRTC_MODE.plainBit13 | CRTC_MODE.plainBit14)) << 13;

  let rowAddress = word(CRTC.startAddress) + ((crtc[CRTC.presetRowScan] >> 5) & 3);
  let scanLine = crtc[CRTC.presetRowScan] & 31;
  let panning = dots === 9 ? ((attributes[ATTRIBUTE.panning] & 15) + 1) % 9 : attributes[ATTRIBUTE.panning] & 7;
  let isRepeat = false;
  for (let y = 0; y < height; y++) {
    for (let column = 0; column < columns && !isRepeat; column++) {
      const address = (rowAddress + column) & 0xffff;
      const inPlane = (((address << addressShift) & ~interleaved) | ((scanLine << 13) & interleaved)) & 0xffff;
      shift(row, column * dots, 4 * inPlane, scanLine, address === cursorAddress);
    }
    if (stretched) for (let x = 0; x < width; x++) stretched[x] = row[panning + (x >> 1)];
    canvas.drawRow(y, stretched ?? row.subarray(panning));

    isRepeat = !isRepeat && (crtc[CRTC.maximumScanLine] & DOUBLE_SCAN) !== 0;
    if (y === splitAfter) {
      [rowAddress, scanLine, isRepeat] = [0, 0, false];
      if (attributes[ATTRIBUTE.mode] & ATTRIBUTE_MODE.splitStopsPanning) panning = 0;
    } else if (!isRepeat) {
      if (scanLine === lastScanLine) rowAddress += 2 * crtc[CRTC.offset];
      scanLine = scanLine === lastScanLine ? 0 : (scanLine + 1) & 31;
    }
  }
}
