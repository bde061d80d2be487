import type { GuestMemory, MemoryBlock } from "@vm/pdm";
import { readBootFile } from "../../boot.js";
import type { CheckedConfig } from "../../config.js";
import { MachineError } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import type { VideoMode } from "../advanced/values.js";
import { addVideoModes } from "./video-modes.js";

/** A machine that resumes has neither: its state brings the contents of the chips. */
export interface Roms {
  readonly bios?: Uint8Array;
  readonly vgaBios?: Uint8Array;
}

/** The chips have one size whatever they hold. The BIOS fills its own from the end. */
const BIOS_CHIP_BYTES = 4 * 2 ** 20;
const VGA_CHIP_BYTES = 2 ** 16;
/** So much of the BIOS also shows below 1 MiB, until it puts RAM there. */
const LOW_ALIAS_BYTES = 2 ** 17;
const RESET_VECTOR_BYTES = 16;

export async function readRoms(config: CheckedConfig, host: MachineHost, modes: readonly VideoMode[]): Promise<Roms> {
  const isComplete = config.bios !== undefined && config.vgaBios !== undefined;
  const found = isComplete ? undefined : await host.findBios?.({ mayFetch: config.bios === undefined });
  const [biosSource, vgaSource] = [config.bios ?? found?.bios, config.vgaBios ?? found?.vgaBios];
  if (biosSource === undefined) {
    throw new MachineError("MACHINE_BAD_CONFIG", "A disk boots through a BIOS, and this host has none. Give a bios.");
  }
  const bios = await readBootFile("BIOS", biosSource, host);
  if (bios.bytes.length < RESET_VECTOR_BYTES || bios.bytes.length > BIOS_CHIP_BYTES) {
    const problem = `The BIOS "${bios.name}" has ${bios.bytes.length} bytes, and a ROM has from 16 bytes to 4 MiB.`;
    throw new MachineError("MACHINE_CANNOT_BOOT", `${problem} Check that it is the right file.`);
  }
  if (vgaSource === undefined) return { bios: bios.bytes, vgaBios: addVideoModes(undefined, modes) };
  const { name, bytes } = await readBootFile("VGA BIOS", vgaSource, host);
  if (bytes[0] !== 0x55 || bytes[1] !== 0xaa || bytes.length > VGA_CHIP_BYTES) {
    const problem = `The VGA BIOS "${name}" is not an option ROM of up to 64 KiB.`;
    throw new MachineError("MACHINE_CANNOT_BOOT", `${problem} Use one such as vgabios-stdvga.bin.`);
  }
  return { bios: bios.bytes, vgaBios: addVideoModes(bytes, modes) };
}

/** Maps the BIOS. @returns The VGA's expansion ROM. */
export function installRoms(
  memory: GuestMemory,
  { bios = new Uint8Array(), vgaBios = new Uint8Array() }: Roms,
): MemoryBlock {
  const burn = (name: string, size: number, contents: Uint8Array, offset: number): MemoryBlock => {
    const chip = memory.allocate(name, size);
    chip.bytes.set(contents, offset);
    memory.noteWrite(chip, offset, contents.length);
    return chip;
  };
  const chip = burn("bios", BIOS_CHIP_BYTES, bios, BIOS_CHIP_BYTES - bios.length);
  memory.map(2 ** 32 - BIOS_CHIP_BYTES, chip, { readOnly: true });
  memory.map(2 ** 20 - LOW_ALIAS_BYTES, chip, { offset: BIOS_CHIP_BYTES - LOW_ALIAS_BYTES, readOnly: true });
  return burn("vga-bios", VGA_CHIP_BYTES, vgaBios, 0);
}
