import { PciFunction } from "@vm/pdm";
import { defineUnit, type StateOf } from "@vm/ssm";
import { ATTRIBUTE_VIDEO_ON } from "./registers.js";

/** Video memory is not part of it: that is a block of guest memory. */
export const vgaUnit = defineUnit({
  name: "vga",
  version: 1,
  fields: {
    ...PciFunction.fields,
    miscellaneous: "u8",
    featureControl: "u8",
    sequencerIndex: "u8",
    sequencer: { type: "bytes", length: 5 },
    graphicsIndex: "u8",
    graphics: { type: "bytes", length: 9 },
    crtcIndex: "u8",
    crtc: { type: "bytes", length: 25 },
    attributeIndex: "u8",
    /** Whether the next write to port 0x3C0 is data, not an index. */
    attributeTakesData: "bool",
    attributes: { type: "bytes", length: 21 },
    /** Red, green and blue of 256 colours. */
    palette: { type: "bytes", length: 768 },
    paletteMask: "u8",
    /** The next bytes of the palette to be read and written. */
    paletteReadOffset: { type: "u16", max: 767 },
    paletteWriteOffset: { type: "u16", max: 767 },
    paletteIsBeingRead: "bool",
    /** A byte of each plane, with plane 0 lowest. */
    latches: "u32",
    vbeIndex: "u16",
    vbe: { type: "array", of: "u16", length: 10 },
  },
});

export type VgaState = StateOf<typeof vgaUnit>;

export function initialVgaState(config: Uint8Array): VgaState {
  return {
    config,
    miscellaneous: 0,
    featureControl: 0,
    sequencerIndex: 0,
    sequencer: new Uint8Array(5),
    graphicsIndex: 0,
    graphics: new Uint8Array(9),
    crtcIndex: 0,
    crtc: new Uint8Array(25),
    attributeIndex: ATTRIBUTE_VIDEO_ON, // A driver for the frame buffer alone need not know of it.
    attributeTakesData: false,
    attributes: new Uint8Array(21),
    palette: new Uint8Array(768),
    paletteMask: 0xff,
    paletteReadOffset: 0,
    paletteWriteOffset: 0,
    paletteIsBeingRead: false,
    latches: 0,
    vbeIndex: 0,
    vbe: Uint16Array.of(0xb0c5, 0, 0, 0, 0, 0, 0, 0, 0, 0), // The newest version of the interface.
  };
}
