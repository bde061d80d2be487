// A shifter turns the four bytes that the CRTC fetches for one character clock into pixels.
import { attributeColours, paletteColours } from "./colours.js";
import { ATTRIBUTE, ATTRIBUTE_MODE, CRTC, FRAME_NS, GRAPHICS, GRAPHICS_MODE, SEQUENCER } from "./registers.js";
import type { VgaState } from "./state.js";

/**
 * Writes eight or nine pixels to `row` from `x` on.
 * @param offset - Where the four bytes are in video memory.
 * @param scanLine - The line within the row of characters.
 */
export type Shifter = (row: Uint32Array, x: number, offset: number, scanLine: number, isCursor: boolean) => void;

const CURSOR_OFF = 0x20;
const GLYPH_BYTES = 32;
const FONT_PLANE = 2;

/** Bit 0 hides the cursor, and bit 1 the blinking characters. */
export const blinkPhase = (nowNs: number): number => Math.floor(nowNs / (16 * FRAME_NS)) % 4;

export function textShifter(state: VgaState, vram: Uint8Array, phase: number): Shifter {
  const { crtc, attributes } = state;
  const colours = attributeColours(state);
  const maps = state.sequencer[SEQUENCER.characterMaps];
  const fontAt = (low: number, high: number): number => (low & 3) * 0x4000 + (high & 1) * 0x2000;
  const fonts = [fontAt(maps, maps >> 4), fontAt(maps >> 2, maps >> 5)];
  const blinks = (attributes[ATTRIBUTE.mode] & ATTRIBUTE_MODE.blink) !== 0;
  const joinsLines = (attributes[ATTRIBUTE.mode] & ATTRIBUTE_MODE.lineGraphics) !== 0;
  const cursorTop = crtc[CRTC.cursorStart] & CURSOR_OFF || phase & 1 ? Infinity : crtc[CRTC.cursorStart] & 31;
  const cursorBottom = crtc[CRTC.cursorEnd] & 31;
  const underline = crtc[CRTC.underline] & 31;
  return (row, x, offset, scanLine, isCursor) => {
    const character = vram[offset];
    const attribute = vram[offset + 1];
    let dots = vram[4 * (fonts[(attribute >> 3) & 1] + character * GLYPH_BYTES + scanLine) + FONT_PLANE] << 1;
    if (joinsLines && character >> 5 === 0xc0 >> 5) dots |= (dots >> 1) & 1;
    if (scanLine === underline && (attribute & 0x77) === 0x01) dots = 0x1ff;
    if (blinks && attribute & 0x80 && phase & 2) dots = 0;
    if (isCursor && scanLine >= cursorTop && scanLine <= cursorBottom) dots = 0x1ff;
    const foreground = colours[attribute & 15];
    const background = colours[(attribute >> 4) & (blinks ? 7 : 15)];
    for (let dot = 0; dot < 9; dot++) row[x + dot] = dots & (0x100 >> dot) ? foreground : background;
  };
}

export function graphicsShifter(state: VgaState, vram: Uint8Array): Shifter {
  const mode = state.graphics[GRAPHICS.mode];
  if (mode & GRAPHICS_MODE.eightBits) return byteShifter(paletteColours(state), vram);
  return (mode & GRAPHICS_MODE.twoBits ? cgaShifter : planarShifter)(attributeColours(state), vram);
}

/** Sixteen colours, with a bit from each plane. */
export function planarShifter(colours: Uint32Array, vram: Uint8Array): Shifter {
  return (row, x, offset) => {
    const word = vram[offset] | (vram[offset + 1] << 8) | (vram[offset + 2] << 16) | (vram[offset + 3] << 24);
    for (let dot = 0; dot < 8; dot++) {
      const bits = (word >> (7 - dot)) & 0x0101_0101;
      row[x + dot] = colours[(bits | (bits >> 7) | (bits >> 14) | (bits >> 21)) & 15];
    }
  };
}

/** Four pixels from the even planes, then four from the odd ones. */
function cgaShifter(colours: Uint32Array, vram: Uint8Array): Shifter {
  return (row, x, offset) => {
    for (let dot = 0; dot < 8; dot++) {
      const low = offset + (dot >> 2);
      const shift = 6 - 2 * (dot & 3);
      row[x + dot] = colours[((vram[low] >> shift) & 3) | (((vram[low + 2] >> shift) & 3) << 2)];
    }
  };
}

/** 256 colours: each plane's byte is a pixel, two dots wide. */
function byteShifter(colours: Uint32Array, vram: Uint8Array): Shifter {
  return (row, x, offset) => {
    for (let dot = 0; dot < 8; dot++) row[x + dot] = colours[vram[offset + (dot >> 1)]];
  };
}
