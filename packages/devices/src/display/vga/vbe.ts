// The "DISPI" registers of Bochs, on which VGA BIOSes build the VESA BIOS Extensions.
import type { MemoryBlock, GuestMemory } from "@vm/pdm";
import type { VgaState } from "./state.js";

const VBE = { id: 0, width: 1, height: 2, depth: 3, enable: 4, bank: 5, virtualWidth: 6, virtualHeight: 7, x: 8, y: 9 };
const MEMORY_SIZE = 10;
const ENABLE = { on: 0x01, readLimits: 0x02, eightBitPalette: 0x20, keepMemory: 0x80 };
const IDS = { first: 0xb0c0, last: 0xb0c5 };
const DEPTHS = [4, 8, 15, 16, 24, 32];
const LIMITS: Record<number, number> = { [VBE.width]: 8192, [VBE.height]: 8192, [VBE.depth]: 32 };
export const BANK_BYTES = 0x1_0000;

/** A frame buffer that lies wholly inside video memory. */
export interface VbeMode {
  readonly width: number;
  readonly height: number;
  /** Bits in a pixel. Four means the VGA's planes. */
  readonly depth: number;
  /** The offset of the first pixel, and the bytes from one row to the next. */
  readonly start: number;
  readonly pitch: number;
  /** The bytes of a row that are shown. */
  readonly rowBytes: number;
}

export const isVbeOn = ({ vbe }: VgaState): boolean => (vbe[VBE.enable] & ENABLE.on) !== 0;
export const isVbePacked = (state: VgaState): boolean => isVbeOn(state) && state.vbe[VBE.depth] !== 4;
export const bankOffset = (state: VgaState): number => (isVbeOn(state) ? state.vbe[VBE.bank] * BANK_BYTES : 0);
export const paletteMax = ({ vbe }: VgaState): number => (vbe[VBE.enable] & ENABLE.eightBitPalette ? 0xff : 0x3f);

/** What the registers ask for, cut to what the card can do. */
export function vbeMode({ vbe }: VgaState, memoryBytes: number): VbeMode {
  const depth = DEPTHS.includes(vbe[VBE.depth]) ? vbe[VBE.depth] : 8;
  const bytesFor = (pixels: number): number => (depth === 4 ? 4 * Math.ceil(pixels / 8) : pixels * ((depth + 1) >> 3));
  const width = Math.max(1, Math.min(vbe[VBE.width], LIMITS[VBE.width]));
  const pitch = bytesFor(Math.max(width, vbe[VBE.virtualWidth]));
  const height = Math.max(1, Math.min(vbe[VBE.height], LIMITS[VBE.height], Math.floor(memoryBytes / pitch)));
  const rowBytes = bytesFor(width);
  const start = vbe[VBE.y] * pitch + bytesFor(depth === 4 ? vbe[VBE.x] & ~7 : vbe[VBE.x]);
  const fits = start + (height - 1) * pitch + rowBytes <= memoryBytes;
  return { width, height, depth, start: fits ? start : 0, pitch, rowBytes };
}

export function readVbe(state: VgaState, index: number, memoryBytes: number): number {
  if (state.vbe[VBE.enable] & ENABLE.readLimits && index in LIMITS) return LIMITS[index];
  if (index === MEMORY_SIZE) return memoryBytes / BANK_BYTES;
  if (index === VBE.virtualHeight) return Math.min(0xffff, Math.floor(memoryBytes / vbeMode(state, memoryBytes).pitch));
  return state.vbe[index] ?? 0;
}

export function writeVbe(state: VgaState, index: number, value: number, memory: GuestMemory, vram: MemoryBlock): void {
  const { vbe } = state;
  if (index === VBE.id && (value < IDS.first || value > IDS.last)) return;
  const switchesOn = index === VBE.enable && (value & ENABLE.on) !== 0 && !isVbeOn(state);
  vbe[index] = value;
  if (!switchesOn) return;
  vbe[VBE.virtualWidth] = vbe[VBE.width];
  vbe[VBE.x] = vbe[VBE.y] = 0;
  if (value & ENABLE.keepMemory) return;
  const { height, pitch } = vbeMode(state, vram.bytes.length);
  vram.bytes.fill(0, 0, height * pitch);
  memory.noteWrite(vram, 0, height * pitch);
}
