// The registers of IBM's VGA, under the names of its technical reference.
import type { VgaState } from "./state.js";

export const SEQUENCER = { clocking: 1, mapMask: 2, characterMaps: 3, memoryMode: 4 };
export const CLOCKING = { eightDots: 0x01, halfSpeed: 0x08, screenOff: 0x20 };
export const MEMORY_MODE = { sequential: 0x04, chain4: 0x08 };

export const GRAPHICS = {
  setReset: 0,
  enableSetReset: 1,
  colourCompare: 2,
  rotate: 3,
  readMap: 4,
  mode: 5,
  miscellaneous: 6,
  colourCare: 7,
  bitMask: 8,
};
export const GRAPHICS_MODE = { writeMode: 0x03, compareOnRead: 0x08, oddEven: 0x10, twoBits: 0x20, eightBits: 0x40 };
export const GRAPHICS_MISCELLANEOUS = { graphics: 0x01, chainOddEven: 0x02 };

export const CRTC = {
  lastColumn: 0x01,
  overflow: 0x07,
  presetRowScan: 0x08,
  maximumScanLine: 0x09,
  cursorStart: 0x0a,
  cursorEnd: 0x0b,
  startAddress: 0x0c,
  cursorAddress: 0x0e,
  retraceEnd: 0x11,
  lastLine: 0x12,
  offset: 0x13,
  underline: 0x14,
  mode: 0x17,
  lineCompare: 0x18,
};

export const ATTRIBUTE = { mode: 0x10, planeEnable: 0x12, panning: 0x13, colourSelect: 0x14 };
export const ATTRIBUTE_MODE = { lineGraphics: 0x04, blink: 0x08, splitStopsPanning: 0x20, selectBits54: 0x80 };
/** While this bit of the attribute index is clear, the screen is blank. */
export const ATTRIBUTE_VIDEO_ON = 0x20;

const PORT = {
  attribute: 0x3c0,
  attributeRead: 0x3c1,
  miscellaneousWrite: 0x3c2,
  enable: 0x3c3,
  sequencerIndex: 0x3c4,
  sequencerData: 0x3c5,
  paletteMask: 0x3c6,
  paletteReadIndex: 0x3c7,
  paletteWriteIndex: 0x3c8,
  paletteData: 0x3c9,
  featureRead: 0x3ca,
  miscellaneousRead: 0x3cc,
  graphicsIndex: 0x3ce,
  graphicsData: 0x3cf,
  crtcIndex: 0x3d4,
  crtcData: 0x3d5,
  status: 0x3da,
};
const COLOUR_PORTS = 0x01;
const SWITCH_SENSE = 0x10;
const PROTECT_TIMING = 0x80;
const OVERFLOW_LINE_COMPARE = 0x10;
const STATUS = { blanking: 0x01, verticalRetrace: 0x08 };

/** The beam always follows the timing of the 400-line modes, at 70 Hz. */
const LINE_NS = 31_778;
const VISIBLE_LINE_NS = 25_422;
const LINES = { visible: 400, retraceStart: 412, retraceEnd: 430, total: 449 };
export const FRAME_NS = LINE_NS * LINES.total;

/** The CRTC answers at 0x3Dx or at 0x3Bx. @returns The port's colour address, or 0 if it is switched off. */
function decode(state: VgaState, port: number): number {
  if ((port & 0xff0) === 0x3c0) return port;
  const activeGroup = state.miscellaneous & COLOUR_PORTS ? 0x3d0 : 0x3b0;
  return (port & 0xff0) === activeGroup ? 0x3d0 | (port & 0xf) : 0;
}

export function readPort(state: VgaState, port: number, now: () => number): number {
  switch (decode(state, port)) {
    case PORT.attribute:
      return state.attributeIndex;
    case PORT.attributeRead:
      return state.attributes[state.attributeIndex & 0x1f] ?? 0;
    case PORT.miscellaneousWrite:
      return SWITCH_SENSE;
    case PORT.enable:
      return 1;
    case PORT.sequencerIndex:
      return state.sequencerIndex;
    case PORT.sequencerData:
      return state.sequencer[state.sequencerIndex] ?? 0;
    case PORT.paletteMask:
      return state.paletteMask;
    case PORT.paletteReadIndex:
      return state.paletteIsBeingRead ? 3 : 0;
    case PORT.paletteWriteIndex:
      return Math.floor(state.paletteWriteOffset / 3);
    case PORT.paletteData: {
      const value = state.palette[state.paletteReadOffset];
      state.paletteReadOffset = (state.paletteReadOffset + 1) % state.palette.length;
      return value;
    }
    case PORT.featureRead:
      return state.featureControl;
    case PORT.miscellaneousRead:
      return state.miscellaneous;
    case PORT.graphicsIndex:
      return state.graphicsIndex;
    case PORT.graphicsData:
      return state.graphics[state.graphicsIndex] ?? 0;
    case PORT.crtcIndex:
      return state.crtcIndex;
    case PORT.crtcData:
      return state.crtc[state.crtcIndex] ?? 0;
    case PORT.status:
      state.attributeTakesData = false;
      return beamStatus(now());
    default:
      return 0xff;
  }
}

/** @param paletteMax - 0x3F, or 0xFF while the palette has eight bits. */
export function writePort(state: VgaState, port: number, value: number, paletteMax: number): void {
  switch (decode(state, port)) {
    case PORT.attribute:
      if (state.attributeTakesData) state.attributes[state.attributeIndex & 0x1f] = value;
      else state.attributeIndex = value & 0x3f;
      state.attributeTakesData = !state.attributeTakesData;
      break;
    case PORT.miscellaneousWrite:
      state.miscellaneous = value;
      break;
    case PORT.sequencerIndex:
      state.sequencerIndex = value & 0x07;
      break;
    case PORT.sequencerData:
      state.sequencer[state.sequencerIndex] = value;
      break;
    case PORT.paletteMask:
      state.paletteMask = value;
      break;
    case PORT.paletteReadIndex:
      state.paletteReadOffset = 3 * value;
      state.paletteIsBeingRead = true;
      break;
    case PORT.paletteWriteIndex:
      state.paletteWriteOffset = 3 * value;
      state.paletteIsBeingRead = false;
      break;
    case PORT.paletteData:
      state.palette[state.paletteWriteOffset] = value & paletteMax;
      state.paletteWriteOffset = (state.paletteWriteOffset + 1) % state.palette.length;
      break;
    case PORT.graphicsIndex:
      state.graphicsIndex = value & 0x0f;
      break;
    case PORT.graphicsData:
      state.graphics[state.graphicsIndex] = value;
      break;
    case PORT.crtcIndex:
      state.crtcIndex = value;
      break;
    case PORT.crtcData:
      writeCrtc(state, value);
      break;
    case PORT.status:
      state.featureControl = value;
      break;
  }
}

function writeCrtc({ crtc, crtcIndex }: VgaState, value: number): void {
  const isProtected = crtcIndex <= CRTC.overflow && (crtc[CRTC.retraceEnd] & PROTECT_TIMING) !== 0;
  const writable = !isProtected ? 0xff : crtcIndex === CRTC.overflow ? OVERFLOW_LINE_COMPARE : 0;
  crtc[crtcIndex] = (crtc[crtcIndex] & ~writable) | (value & writable);
}

/** A real retrace lasts two lines. A longer one is not missed by a guest that polls between the host's time slices. */
function beamStatus(nowNs: number): number {
  const line = Math.floor((nowNs % FRAME_NS) / LINE_NS);
  if (line >= LINES.retraceStart && line < LINES.retraceEnd) return STATUS.blanking | STATUS.verticalRetrace;
  return line >= LINES.visible || nowNs % LINE_NS >= VISIBLE_LINE_NS ? STATUS.blanking : 0;
}
