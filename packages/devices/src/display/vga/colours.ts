import { ATTRIBUTE, ATTRIBUTE_MODE } from "./registers.js";
import type { VgaState } from "./state.js";
import { paletteMax } from "./vbe.js";

/** The 256 colours of the palette, as 0xRRGGBB. */
export function paletteColours(state: VgaState): Uint32Array {
  const max = paletteMax(state);
  const level = (offset: number): number => Math.round(((state.palette[offset] & max) * 255) / max);
  return new Uint32Array(256).map((_, index) => {
    const offset = 3 * (index & state.paletteMask);
    return (level(offset) << 16) | (level(offset + 1) << 8) | level(offset + 2);
  });
}

/** The 16 colours that the attribute controller picks from the palette. */
export function attributeColours(state: VgaState): Uint32Array {
  const { attributes } = state;
  const palette = paletteColours(state);
  const selectedBits = attributes[ATTRIBUTE.mode] & ATTRIBUTE_MODE.selectBits54 ? 0xf0 : 0xc0;
  const selected = (attributes[ATTRIBUTE.colourSelect] << 4) & selectedBits;
  return new Uint32Array(16).map(
    (_, index) => palette[selected | (attributes[index & attributes[ATTRIBUTE.planeEnable]] & ~selectedBits)],
  );
}
