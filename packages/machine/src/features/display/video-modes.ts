// SeaBIOS's VGA BIOS has its VESA modes in a table of fixed length. Custom modes take the places of seldom used ones.
import { badConfig } from "../../errors.js";
import type { VideoMode } from "../advanced/values.js";

const FIRST_CUSTOM_MODE = 0x160;
/** Those below are the standard's own. */
const FIRST_VENDOR_MODE = 0x140;
const Entry = { mode: 0, width: 4, height: 6, depth: 8, size: 14 };
/** Mode 0x100: packed pixels, 640 by 400 by 8, characters of 8 by 16, at segment 0xA000. */
const FIRST_ENTRY = [0x00, 0x01, 4, 0, 0x80, 0x02, 0x90, 0x01, 8, 8, 16, 0, 0x00, 0xa0];
const CHECKSUM_OFFSET = 6;

/** @returns The modes in their order, which must have no gap. */
export function checkVideoModes(modes: ReadonlyMap<number, VideoMode>, vramMib: number): VideoMode[] {
  return Array.from({ length: modes.size }, (_, index) => {
    const [key, mode] = [`CustomVideoMode${index + 1}`, modes.get(index + 1)];
    if (!mode) throw badConfig(`${key} is missing. Custom video modes are numbered from 1, without a gap.`);
    const neededMib = Math.ceil((mode.width * mode.height * mode.depth) / 8 / 2 ** 20);
    if (neededMib > vramMib) throw badConfig(`${key} needs ${neededMib} MiB of video memory, and vram is ${vramMib}.`);
    return mode;
  });
}

/** @returns A copy of the ROM that has the modes. */
export function addVideoModes(original: Uint8Array | undefined, modes: readonly VideoMode[]): Uint8Array | undefined {
  if (modes.length === 0) return original;
  const rom = new Uint8Array(original ?? []);
  const view = new DataView(rom.buffer);
  const spare = spareEntries(rom, view);
  if (spare.length < modes.length) {
    throw badConfig("Custom video modes need SeaBIOS's vgabios-stdvga.bin as the VGA BIOS. Give that, or drop them.");
  }
  const sum = (): number => rom.reduce((total, byte) => total + byte, 0);
  const sumBefore = sum();
  modes.forEach(({ width, height, depth }, index) => {
    const at = spare[index];
    view.setUint16(at + Entry.mode, FIRST_CUSTOM_MODE + index, true);
    view.setUint16(at + Entry.width, width, true);
    view.setUint16(at + Entry.height, height, true);
    rom[at + Entry.depth] = depth;
  });
  rom[CHECKSUM_OFFSET] += sumBefore - sum();
  return rom;
}

/** The offsets of the vendor's modes of 24 bits and then of 16, from the last. Each size has one of 32 bits too. */
function spareEntries(rom: Uint8Array, view: DataView): number[] {
  const start = rom.findIndex((_, at) => FIRST_ENTRY.every((byte, index) => rom[at + index] === byte));
  const vendors: number[] = [];
  for (let at = start; start >= 0 && at + Entry.size <= rom.length; at += Entry.size) {
    const mode = view.getUint16(at + Entry.mode, true);
    if (mode >> 8 !== 1) break;
    if (mode >= FIRST_VENDOR_MODE) vendors.unshift(at);
  }
  return [24, 16].flatMap((depth) => vendors.filter((at) => rom[at + Entry.depth] === depth));
}
