import { Ahci, FloppyController, floppyDriveType, Piix3Ide } from "@vm/devices";
import type { AtaDrive, DriveIdentity, MediaController, Rtc } from "@vm/devices";
import { VirtioBlock, VirtioPci } from "@vm/virtio";
import { addDevice } from "../../board.js";
import type { Pc } from "../../parts/chipset.js";
import type { Drive } from "./drive.js";
import { driveName, type PlacedDisk } from "./settings.js";

const FIRST_VIRTIO_DEVICE = 0x18;
const FLOPPY = { irq: 6, dmaChannel: 2, usualSize: 1440 * 1024 };
const CMOS = { floppyTypes: 0x10, equipment: 0x14 };

/** A controller is there only if it has a drive. */
export function installControllers(
  pc: Pc,
  drives: readonly Drive[],
  identities: ReadonlyMap<string, DriveIdentity>,
): void {
  const { log } = pc;
  const byUnit = (controller: PlacedDisk["controller"]): (Drive | undefined)[] => {
    const units: (Drive | undefined)[] = [];
    for (const drive of drives) if (drive.config.controller === controller) units[drive.config.unit] = drive;
    return [...units];
  };
  const connect = (name: PlacedDisk["controller"], controller: MediaController): void => {
    for (const drive of byUnit(name)) if (drive && drive.config.type !== "disk") drive.controller = controller;
  };
  const [ide, ahci] = [byUnit("ide"), byUnit("ahci")].map((units) =>
    units.map((drive) => drive && ataDriveOf(drive, identities.get(driveName(drive.config)))),
  );
  if (ide.length > 0) {
    const interrupts = [14, 15].map((irq) => pc.isaInterrupt(irq));
    const controller = pc.addPciDevice("ide", [1, 1], (slot) => new Piix3Ide(slot, { log, interrupts, drives: ide }));
    connect("ide", controller);
  }
  if (ahci.length > 0) {
    const controller = pc.addPciDevice("ahci", [5, 0], (slot) => new Ahci(slot, { log, drives: ahci }));
    connect("ahci", controller);
  }
  for (const { config, port } of byUnit("virtio").filter((drive) => drive !== undefined)) {
    const drive = { port, serial: serialOf(config), readOnly: config.access === "read" };
    pc.addPciDevice(
      `virtio-blk${config.unit}`,
      [FIRST_VIRTIO_DEVICE + config.unit, 0],
      (slot) => new VirtioPci(slot, log, (link) => new VirtioBlock(link, drive)),
    );
  }
  if (byUnit("floppy").length > 0) connect("floppy", installFloppy(pc, byUnit("floppy")));
}

const serialOf = (config: PlacedDisk): string => `VM-${driveName(config).toUpperCase()}`;

function ataDriveOf({ config, port }: Drive, identity: DriveIdentity | undefined): AtaDrive {
  return { kind: config.type === "cdrom" ? "cdrom" : "disk", port, serial: serialOf(config), ...identity };
}

function installFloppy(pc: Pc, units: readonly (Drive | undefined)[]): MediaController {
  const { ports, log } = pc;
  const drives = units.map((drive) => drive?.port);
  const [interrupt, dma] = [pc.isaInterrupt(FLOPPY.irq), pc.isaDma.channel(FLOPPY.dmaChannel)];
  const controller = addDevice(pc, "floppy", new FloppyController({ ports, log, interrupt, dma, drives }));
  const ranges = [
    [0x3f2, 4],
    [0x3f7, 1],
  ] as const;
  pc.isaDevices.push({ name: "FDC0", pnpId: "PNP0700", ports: ranges, irq: FLOPPY.irq });

  const { cmos } = pc.devices.get("rtc") as Rtc;
  const [first = 0, second = 0] = drives.map((port) => port && floppyDriveType(port.medium?.size ?? FLOPPY.usualSize));
  cmos[CMOS.floppyTypes] = (first << 4) | second;
  cmos[CMOS.equipment] |= 0x01 | ((drives.length - 1) << 6);
  return controller;
}
