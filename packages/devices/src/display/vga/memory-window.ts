import type { GuestMemory, Mapping, MemoryBlock } from "@vm/pdm";
import { byteRegisters } from "../../device.js";
import { GRAPHICS, GRAPHICS_MISCELLANEOUS, GRAPHICS_MODE, MEMORY_MODE, SEQUENCER } from "./registers.js";
import type { VgaState } from "./state.js";
import { BANK_BYTES, bankOffset, isVbeOn, isVbePacked } from "./vbe.js";

/*
 * The four planes are interleaved: byte N of plane P is byte 4 * N + P of video memory. So one 32-bit word holds what
 * the latches hold, and the chained 256-colour modes are plain bytes in a row.
 */

const WINDOWS = [
  { address: 0xa_0000, size: 0x2_0000 },
  { address: 0xa_0000, size: 0x1_0000 },
  { address: 0xb_0000, size: 0x8000 },
  { address: 0xb_8000, size: 0x8000 },
];
const PLANE_BYTES = 0x1_0000;
const NOT_PLAIN = -1;

/** For each set of planes, a word with all ones in their bytes. */
const PLANES = Int32Array.from({ length: 16 }, (_, set) =>
  [0, 1, 2, 3].reduce((word, plane) => word | (set & (1 << plane) ? 0xff << (8 * plane) : 0), 0),
);
const inEveryPlane = (byte: number): number => Math.imul(byte, 0x0101_0101);

/** Video memory as the processor sees it between 0xA0000 and 0xC0000. */
export class MemoryWindow {
  private readonly words: Int32Array;
  private mapped: { window: object; plainOffset: number; mapping: Mapping } | undefined;

  constructor(
    private readonly card: { readonly state: VgaState },
    private readonly memory: GuestMemory,
    private readonly vram: MemoryBlock,
  ) {
    this.words = new Int32Array(vram.bytes.buffer, vram.bytes.byteOffset, vram.bytes.length / 4);
  }

  /** Maps what the registers now ask for. Where they leave bytes as they are, the window is RAM, which is fastest. */
  follow(): void {
    const { state } = this.card;
    const window = WINDOWS[isVbeOn(state) ? 1 : (state.graphics[GRAPHICS.miscellaneous] >> 2) & 3];
    const isPlain = isVbePacked(state) || (window.size === BANK_BYTES && passesBytesThrough(state));
    const plainOffset = isPlain ? bankOffset(state) % this.vram.bytes.length : NOT_PLAIN;
    if (this.mapped?.window === window && this.mapped.plainOffset === plainOffset) return;
    this.mapped?.mapping.unmap();
    const mapping = isPlain
      ? this.memory.map(window.address, this.vram, { offset: plainOffset, size: window.size })
      : this.memory.mapMmio(window.address, window.size, byteRegisters(this.read.bind(this), this.write.bind(this)));
    this.mapped = { window, plainOffset, mapping };
  }

  private wordIndex(state: VgaState, offset: number): number {
    if (state.sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) offset >>= 2;
    else if (state.graphics[GRAPHICS.miscellaneous] & GRAPHICS_MISCELLANEOUS.chainOddEven) offset &= ~1;
    return ((offset % PLANE_BYTES) + bankOffset(state)) & (this.words.length - 1);
  }

  private read(offset: number): number {
    const { state } = this.card;
    const { graphics } = state;
    const word = this.words[this.wordIndex(state, offset)];
    state.latches = word >>> 0;
    if (graphics[GRAPHICS.mode] & GRAPHICS_MODE.compareOnRead) {
      const differs =
        (word ^ PLANES[graphics[GRAPHICS.colourCompare] & 15]) & PLANES[graphics[GRAPHICS.colourCare] & 15];
      return ~(differs | (differs >> 8) | (differs >> 16) | (differs >> 24));
    }
    let plane = graphics[GRAPHICS.readMap] & 3;
    if (state.sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) plane = offset & 3;
    else if (graphics[GRAPHICS.mode] & GRAPHICS_MODE.oddEven) plane = (plane & 2) | (offset & 1);
    return word >> (8 * plane);
  }

  private write(offset: number, value: number): void {
    const { state } = this.card;
    const memoryMode = state.sequencer[SEQUENCER.memoryMode];
    let planes = state.sequencer[SEQUENCER.mapMask] & 15;
    if (memoryMode & MEMORY_MODE.chain4) planes &= 1 << (offset & 3);
    else if (!(memoryMode & MEMORY_MODE.sequential)) planes &= 0b0101 << (offset & 1);
    const index = this.wordIndex(state, offset);
    const word = (this.words[index] & ~PLANES[planes]) | (combine(state, value) & PLANES[planes]);
    if (word === this.words[index]) return;
    this.words[index] = word;
    this.memory.noteWrite(this.vram, 4 * index, 4);
  }
}

function passesBytesThrough({ sequencer, graphics }: VgaState): boolean {
  return (
    (sequencer[SEQUENCER.memoryMode] & MEMORY_MODE.chain4) !== 0 &&
    (sequencer[SEQUENCER.mapMask] & 15) === 15 &&
    (graphics[GRAPHICS.mode] & (GRAPHICS_MODE.writeMode | GRAPHICS_MODE.compareOnRead)) === 0 &&
    graphics[GRAPHICS.enableSetReset] === 0 &&
    graphics[GRAPHICS.rotate] === 0 &&
    graphics[GRAPHICS.bitMask] === 0xff
  );
}

/** The four write modes: what a byte from the processor becomes in each plane. */
function combine({ graphics, latches }: VgaState, value: number): number {
  const writeMode = graphics[GRAPHICS.mode] & GRAPHICS_MODE.writeMode;
  if (writeMode === 1) return latches;
  const rotated = ((value | (value << 8)) >> (graphics[GRAPHICS.rotate] & 7)) & 0xff;
  const setReset = PLANES[graphics[GRAPHICS.setReset] & 15];
  const forced = PLANES[writeMode === 3 ? 15 : graphics[GRAPHICS.enableSetReset] & 15];
  let word = writeMode === 2 ? PLANES[value & 15] : (inEveryPlane(rotated) & ~forced) | (setReset & forced);
  const operation = (graphics[GRAPHICS.rotate] >> 3) & 3;
  if (operation === 1) word &= latches;
  else if (operation === 2) word |= latches;
  else if (operation === 3) word ^= latches;
  const mask = inEveryPlane(graphics[GRAPHICS.bitMask] & (writeMode === 3 ? rotated : 0xff));
  return (word & mask) | (latches & ~mask);
}
