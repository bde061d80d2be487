import { existsSync } from "node:fs";
import type { DiskFormat, DiskKey } from "@vm/disk";
import { fail } from "../../errors.js";
import { placeDrives, type PlacedDrive } from "../../settings/support.js";
import { accessTo, DISK_FORMATS } from "../media/images.js";
import type { MachineFile } from "../store/machine-file.js";
import type { MediumRecord } from "../store/medium-record.js";
import type { Registry } from "../store/registry.js";

/** A `DiskConfig` of `@vm/machine`. */
export interface RunDrive {
  readonly type: "disk" | "cdrom" | "floppy";
  readonly controller: "ide" | "ahci" | "virtio" | "floppy";
  readonly unit: number;
  readonly access: "read" | "write";
  readonly managed: true;
  readonly file?: string;
  readonly format?: DiskFormat;
  readonly key?: DiskKey;
}

export interface RunStorage {
  readonly disks: readonly RunDrive[];
  /** The further files that the images may refer to. */
  readonly diskFolders: readonly string[];
  /** About removable media that are missing, whose drives stay empty. */
  readonly warnings: readonly string[];
}

const DRIVE_TYPES = { HardDisk: "disk", DVD: "cdrom", Floppy: "floppy" } as const;

export function storageOf(registry: Registry, file: MachineFile): RunStorage {
  const [diskFolders, warnings]: string[][] = [[], []];
  const disks = placeDrives(file.settings).map(({ attachment, controller, unit = 0, ...place }): RunDrive => {
    const { type, mediumId } = attachment;
    const record = mediumId ? registry.findMedium(mediumId, file) : undefined;
    const isReadOnly = type === "DVD" || record?.type === "Readonly";
    const drive = {
      type: DRIVE_TYPES[type],
      controller,
      unit,
      access: isReadOnly ? "read" : "write",
      managed: true,
    } as const;
    if (type === "HardDisk") checkHardDisk(record, { attachment, ...place });
    else if (!record || !existsSync(record.location)) {
      if (mediumId)
        warnings.push(`The ${type} image '${record?.location ?? mediumId}' is missing, so its drive is empty.`);
      return drive;
    }
    const { allowFolders, key } = accessTo(record!);
    diskFolders.push(...allowFolders);
    return { ...drive, file: record!.location, format: DISK_FORMATS[record!.format], key };
  });
  return { disks, diskFolders, warnings };
}

function checkHardDisk(
  record: MediumRecord | undefined,
  drive: Pick<PlacedDrive, "attachment" | "controllerName">,
): void {
  const place = `port ${drive.attachment.port} of '${drive.controllerName}'`;
  if (!record)
    fail("VBOX_E_OBJECT_NOT_FOUND", `The hard disk {${drive.attachment.mediumId}} at ${place} is not registered.`);
  if (record.children.length === 0 || record.type === "Readonly") return;
  const remedy = "Detach it and attach it again, which gives this machine a differencing image.";
  fail("VBOX_E_INVALID_OBJECT_STATE", `'${record.location}' at ${place} has other images based on it. ${remedy}`);
}
