import type { GuestErrorLog, InterruptLine, Monitor, PciSlot } from "@vm/pdm";
import { Ac97 as Ac97Card } from "../audio/ac97/device.js";
import type { SoundCardWiring } from "../audio/card.js";
import { Hda as HdaCard } from "../audio/hda/device.js";
import { Sb16 as Sb16Card, type Sb16Wiring } from "../audio/sb16/device.js";
import type { Device, PciDevice } from "../device.js";
import { Vga as VgaCard, type VgaWiring } from "../display/vga/device.js";
import { E1000 as E1000Card, type E1000Wiring } from "../network/e1000/device.js";
import { Ahci as AhciCard } from "../storage/ahci/device.js";
import type { AtaDrive, DriveIdentity } from "../storage/ata/command.js";
import type { MediaController } from "../storage/controller.js";
import { FloppyController as FloppyCard, type FloppyWiring } from "../storage/floppy/device.js";
import { Piix3Ide as IdeCard } from "../storage/ide/device.js";

export { floppyDriveType } from "../storage/floppy/media.js";
export type { AtaDrive, DriveIdentity, FloppyWiring, MediaController };
export type { E1000Wiring, Sb16Wiring, SoundCardWiring, VgaWiring };

/** A VGA with the VBE registers of Bochs. */
export interface Vga extends PciDevice {
  readonly monitor: Monitor;
  /** That of the present mode. */
  readonly size: { readonly width: number; readonly height: number };
}
export const Vga: new (slot: PciSlot, wiring: VgaWiring) => Vga = VgaCard;

/** The PIIX3's IDE function. Its `drives` are the primary master and slave, then the secondary ones. */
export const Piix3Ide: new (
  slot: PciSlot,
  wiring: { log: GuestErrorLog; interrupts: readonly InterruptLine[]; drives: readonly (AtaDrive | undefined)[] },
) => PciDevice & MediaController = IdeCard;

/** The ICH9's SATA controller, with six ports. */
export const Ahci: new (
  slot: PciSlot,
  wiring: { log: GuestErrorLog; drives: readonly (AtaDrive | undefined)[] },
) => PciDevice & MediaController = AhciCard;

/** An 82077AA. */
export const FloppyController: new (wiring: FloppyWiring) => Device & MediaController = FloppyCard;

/** Intel's 82540EM gigabit Ethernet controller. */
export interface E1000 extends PciDevice {
  /** Plugs the cable in or pulls it. */
  setLink(isUp: boolean): void;
}
export const E1000: new (slot: PciSlot, wiring: E1000Wiring) => E1000 = E1000Card;

export const Hda: new (slot: PciSlot, wiring: SoundCardWiring) => PciDevice = HdaCard;
export const Ac97: new (slot: PciSlot, wiring: SoundCardWiring) => PciDevice = Ac97Card;
export const Sb16: new (wiring: Sb16Wiring) => Device = Sb16Card;
