import { Ahci, FloppyController, floppyDriveType, Piix3Ide, type AtaDrive, type Rtc } from "@vm/devices";
import { VirtioBlock, VirtioPci } from "@vm/virtio";
import { addDevice } from "../../board.js";
import type { Pc } from "../../parts/chipset.js";
import type { Drive } from "./drive.js";
import { driveName, type PlacedDisk } from "./settings.js";

const FIRST_VIRTIO_DEVICE = 0x18;
const FLOPPY = { irq: 6, dmaChannel: 2, usualSize: 1440 * 1024 };
const CMOS = { floppyTypes: 0x10, equipment: 0x14 };

/** A controller is there only if it has a drive. */
export function installControllers(pc: Pc, drives: readonly Drive[]): void {
  const { log } = pc;
  const byUnit = (controller: PlacedDisk["controller"]): (Drive | undefined)[] => {
    const units: (Drive | undefined)[] = [];
    for (const drive of drives) if (drive.config.controller === controller) units[drive.config.unit] = drive;
    return [...units];
  };
  const [ide, ahci] = [byUnit("ide").map(ataDriveOf), byUnit("ahci").map(ataDriveOf)];
  if (ide.length > 0) {
    const interrupts = [14, 15].map((irq) => pc.isaInterrupt(irq));
    pc.addPciDevice("ide", [1, 1], (slot) => new Piix3Ide(slot, { log, interrupts, drives: ide }));
  }
  if (ahci.length > 0) pc.addPciDevice("ahci", [5, 0], (slot) => new Ahci(slot, { log, drives: ahci }));
  for (const { config, port } of byUnit("virtio").filter((drive) => drive !== undefined)) {
    const drive = { port, serial: serialOf(config), readOnly: config.access === "read" };
    pc.addPciDevice(
      `virtio-blk${config.unit}`,
      [FIRST_VIRTIO_DEVICE + config.unit, 0],
      (slot) => new VirtioPci(slot, log, (link) => new VirtioBlock(link, drive)),
    );
  }
  if (byUnit("floppy").length > 0) installFloppy(pc, byUnit("floppy"));
}

const serialOf = (config: PlacedDisk): string => `VM-${driveName(config).toUpperCase()}`;

function ataDriveOf(drive: Drive | undefined): AtaDrive | undefined {
  if (!drive) return undefined;
  return { kind: drive.config.type === "cdrom" ? "cdrom" : "disk", port: drive.port, serial: serialOf(drive.config) };
}

function installFloppy(pc: Pc, units: readonly (Drive | undefined)[]): void {
  const { ports, log } = pc;
  const drives = units.map((drive) => drive?.port);
  const [interrupt, dma] = [pc.isaInterrupt(FLOPPY.irq), pc.isaDma.channel(FLOPPY.dmaChannel)];
  addDevice(pc, "floppy", new FloppyController({ ports, log, interrupt, dma, drives }));
  const ranges = [
    [0x3f2, 4],
    [0x3f7, 1],
  ] as const;
  pc.isaDevices.push({ name: "FDC0", pnpId: "PNP0700", ports: ranges, irq: FLOPPY.irq });

  const { cmos } = (pc.devices.get("rtc") as Rtc).state;
  const [first = 0, second = 0] = drives.map((port) => port && floppyDriveType(port.medium?.size ?? FLOPPY.usualSize));
  cmos[CMOS.floppyTypes] = (first << 4) | second;
  cmos[CMOS.equipment] |= 0x01 | ((drives.length - 1) << 6);
}
