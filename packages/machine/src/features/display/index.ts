import { Vga } from "@vm/devices";
import type { Keyboard, MemoryBlock, Monitor, Pointer } from "@vm/pdm";
import { VirtioPci, VirtioTablet } from "@vm/virtio";
import { z } from "zod";
import type { CheckedConfig, FileSource } from "../../config.js";
import { MachineError } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import type { Pc } from "../../parts/chipset.js";
import { file, hardware, wholeNumber } from "../../setting-types.js";
import type { StateOrigin } from "../../state/occasion.js";
import { extraSettingsOf } from "../advanced/extra-data.js";
import type { Install } from "../feature.js";
import { additionsPointerOf } from "../guest-services/index.js";
import { installRoms, readRoms } from "./bios.js";
import { MouseOrTablet } from "./pointer.js";
import { checkVideoModes } from "./video-modes.js";

export interface DisplayConfig {
  /** From 1, the default, to 8. Each has a video card of its own. */
  monitors?: number;
  /** Each card's memory in MiB: a power of two from 4 up. The cards share 128 MiB, and by default take all of it. */
  vram?: number;
  /** A ROM to start when there is no `kernel`. By default, SeaBIOS from {@link DisplayHost.findBios}. */
  bios?: FileSource;
  /** The option ROM of the first video card. By default, that of SeaBIOS. */
  vgaBios?: FileSource;
  /** The drives that the BIOS tries first, with commas between them. By default `disk,floppy,cdrom`. */
  bootOrder?: string;
}

const DRIVE_LIST = "up to three of disk, floppy and cdrom, with commas between them";
const TOTAL_VRAM_MIB = 128;
const PCI_DEVICE = { firstCard: 0x02, secondCard: 0x10, tablet: 0x07 };

export const displaySettings = {
  monitors: hardware(wholeNumber("a whole number", 1, 8).default(1)),
  vram: hardware(z.literal([4, 8, 16, 32, 64, 128], "4, 8, 16, 32, 64 or 128 MiB").optional()),
  bios: hardware(file.optional(), { onlyAtBoot: true }),
  vgaBios: hardware(file.optional(), { onlyAtBoot: true }),
  bootOrder: hardware(
    z
      .string(DRIVE_LIST)
      .regex(/^(disk|floppy|cdrom)(, ?(disk|floppy|cdrom)){0,2}$/, DRIVE_LIST)
      .optional(),
    { onlyAtBoot: true },
  ),
} satisfies Record<keyof DisplayConfig, z.ZodType>;

export interface DisplayHost {
  /**
   * Names SeaBIOS and its VGA BIOS for {@link MachineHost.readFile}. `mayFetch` is false if the configuration has a
   * BIOS of its own, and only the VGA BIOS would be welcome.
   */
  findBios?(options: { mayFetch: boolean }): Promise<{ bios: FileSource; vgaBios: FileSource } | undefined>;
}

export interface DisplayControls {
  /** At least one. */
  readonly monitors: readonly Monitor[];
  readonly keyboard: Keyboard;
  readonly pointer: Pointer;
}

export async function prepareDisplay(
  config: CheckedConfig,
  host: MachineHost,
  origin?: StateOrigin,
): Promise<Install<DisplayControls>> {
  const vramMib = chooseVram(config);
  const modes = checkVideoModes(extraSettingsOf(config).videoModes, vramMib);
  if (modes.length > 0 && config.kernel !== undefined) {
    host.report("A kernel that is booted directly has no VESA BIOS, so it does not see the custom video modes.");
  }
  const roms = config.kernel !== undefined ? undefined : origin ? {} : await readRoms(config, host, modes);
  return ({ pc, onScreenshot }) => {
    const biosRom = roms && installRoms(pc.memory, roms);
    const cards = Array.from({ length: config.monitors }, (_, index) => installCard(pc, index, vramMib, biosRom));
    const tablet = pc.addPciDevice(
      "tablet",
      [PCI_DEVICE.tablet, 0],
      (slot) => new VirtioPci(slot, pc.log, (link) => new VirtioTablet(link)),
    );
    onScreenshot(() => cards[0].monitor.screenshot());
    return {
      monitors: cards.map(({ monitor }) => monitor),
      keyboard: pc.keyboardController.keyboard,
      pointer: new MouseOrTablet(
        pc.keyboardController.mouse,
        tablet.device,
        () => cards.map(({ size }) => size),
        () => additionsPointerOf(pc),
      ),
    };
  };
}

function chooseVram({ monitors, vram }: CheckedConfig): number {
  const most = 2 ** Math.floor(Math.log2(TOTAL_VRAM_MIB / monitors));
  if (vram === undefined || vram <= most) return vram ?? most;
  const problem = `${monitors} monitors with ${vram} MiB each pass the limit of ${TOTAL_VRAM_MIB} MiB of video memory.`;
  throw new MachineError("MACHINE_BAD_CONFIG", `${problem} Set vram to ${most} or less.`);
}

function installCard(pc: Pc, index: number, vramMib: number, biosRom: MemoryBlock | undefined): Vga {
  const name = `vga${index}`;
  const vram = pc.memory.allocate(name, vramMib * 2 ** 20);
  const isPrimary = index === 0;
  const device = isPrimary ? PCI_DEVICE.firstCard : PCI_DEVICE.secondCard + index - 1;
  const wiring = { clock: pc.clock, vram, isPrimary, biosRom: isPrimary ? biosRom : undefined };
  return pc.addPciDevice(name, [device, 0], (slot) => new Vga(slot, wiring));
}
