import type { GuestMemory, PortBus } from "@vm/pdm";
import { concat, structure, u16 } from "../bytes.js";
import { drawGlyph } from "./font.js";

const [MODE, COLUMNS, ROWS, GLYPH_HEIGHT] = [3, 80, 25, 16];
const GLYPH_STRIDE = 32;
const GREY_ON_BLACK = 0x07;

/** The VGA's registers in mode 3, each list from index 0. */
const SEQUENCER = [0x03, 0x00, 0x03, 0x00, 0x02];
const GRAPHICS = [0, 0, 0, 0, 0, 0x10, 0x0e, 0x0f, 0xff];
const ATTRIBUTES = [0, 1, 2, 3, 4, 5, 0x14, 7, 0x38, 0x39, 0x3a, 0x3b, 0x3c, 0x3d, 0x3e, 0x3f, 0x0c, 0, 0x0f, 0x08, 0];
// prettier-ignore
const CRTC = [
  0x5f, 0x4f, 0x50, 0x82, 0x55, 0x81, 0xbf, 0x1f, 0x00, 0x4f, 0x0d, 0x0e, 0x00,
  0x00, 0x00, 0x00, 0x9c, 0x8e, 0x8f, 0x28, 0x1f, 0x96, 0xb9, 0xa3, 0xff,
];
/** The same with nothing but plane 2, which holds the font, at 0xA0000. */
const FONT_SEQUENCER = [0x03, 0x00, 0x04, 0x00, 0x06];
const FONT_GRAPHICS = [0, 0, 0, 0, 2, 0x00, 0x04, 0x0f, 0xff];

/** What the BIOS data area says of the mode, by offset. */
export const TEXT_MODE_BIOS_DATA = {
  0x49: [MODE, ...u16(COLUMNS), ...u16(0x1000)],
  0x60: [0x0e, 0x0d, 0, ...u16(0x3d4)],
  0x84: [ROWS - 1, ...u16(GLYPH_HEIGHT)],
};

/** The start of Linux's `screen_info`: a colour VGA with 256 KiB, and the cursor at the top left. */
export const TEXT_MODE_SCREEN_INFO = structure(18, { 6: [MODE, COLUMNS], 10: [3], 14: [ROWS, 1, GLYPH_HEIGHT] });

let font: Uint8Array | undefined;

/** Leaves the VGA with an empty screen of 80 by 25 characters, as its BIOS does. */
export function setUpTextMode(ports: PortBus, memory: GuestMemory): void {
  const load = (port: number, values: number[]): void =>
    values.forEach((value, index) => ports.write(port, 2, (value << 8) | index));
  ports.write(0x3c2, 1, 0x67);
  load(0x3c4, FONT_SEQUENCER);
  load(0x3ce, FONT_GRAPHICS);
  font ??= concat(...Array.from({ length: 256 }, (_, code) => structure(GLYPH_STRIDE, { 0: drawGlyph(code) })));
  memory.write(0xa_0000, font);
  load(0x3c4, SEQUENCER);
  load(0x3ce, GRAPHICS);
  load(0x3d4, CRTC);
  memory.write(
    0xb_8000,
    new Uint8Array(0x1000).map((_, offset) => (offset & 1 ? GREY_ON_BLACK : 0x20)),
  );

  ports.read(0x3da, 1);
  for (const byte of [...ATTRIBUTES.flatMap((value, index) => [index, value]), 0x20]) ports.write(0x3c0, 1, byte);
  ports.read(0x3da, 1);
  // The EGA's 64 colours: bits 2 to 0 are two thirds of red, green and blue, and bits 5 to 3 the other third.
  ports.write(0x3c8, 1, 0);
  for (let colour = 0; colour < 64; colour++) {
    for (const bit of [2, 1, 0]) ports.write(0x3c9, 1, ((colour >> bit) & 1) * 42 + ((colour >> (bit + 3)) & 1) * 21);
  }
}
