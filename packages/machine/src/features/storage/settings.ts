import type { DiskKey } from "@vm/disk";
import { z } from "zod";
import { badConfig } from "../../errors.js";
import { flag, hardware, oneOf, wholeNumber } from "../../setting-types.js";

export interface DiskConfig {
  /** The image, as a path for {@link StorageHost.diskFiles}. Without one, a CD or floppy drive is empty. */
  file?: string;
  /** By default `disk`. */
  type?: "disk" | "cdrom" | "floppy";
  /** By default `ide`, and `floppy` for a floppy. */
  controller?: "ide" | "ahci" | "virtio" | "floppy";
  /** Its place on the controller, from 0. By default the first free one, and 2 for a CD drive on IDE. */
  unit?: number;
  /** By default `write`, and `read` for a CD. What is written with `temporary` is gone when the machine ends. */
  access?: "write" | "read" | "temporary";
  /** By default the contents decide. */
  format?: "raw" | "vdi" | "vmdk" | "vhd" | "qcow2";
  /** That of a disk that VirtualBox has encrypted, from the machine's .vbox file. */
  key?: DiskKey;
  /**
   * The caller keeps this disk in step with the machine's saved states. The machine then makes no overlays of its own,
   * and resumes with whichever image it is given.
   */
  managed?: boolean;
}

export interface StorageConfig {
  disks?: readonly DiskConfig[];
  /** Where an image's parents and extents may be, besides its own folder. An entry may be one file, or a host's drive. */
  diskFolders?: readonly string[];
}

/** A disk whose defaults are filled in. */
export type PlacedDisk = DiskConfig & Required<Pick<DiskConfig, "type" | "controller" | "unit" | "access">>;

const CONTROLLERS = {
  ide: { unitCount: 4, types: ["disk", "cdrom"] },
  ahci: { unitCount: 6, types: ["disk", "cdrom"] },
  virtio: { unitCount: 8, types: ["disk"] },
  floppy: { unitCount: 2, types: ["floppy"] },
};
const IDE_CDROM_UNIT = 2;

const path = z.string("a file name").regex(/^[^\0]+$/, "a file name");
const diskList = z.array(
  z.strictObject(
    {
      file: path.optional(),
      type: oneOf("disk", "cdrom", "floppy").optional(),
      controller: oneOf("ide", "ahci", "virtio", "floppy").optional(),
      unit: wholeNumber("a whole number", 0, 7).optional(),
      access: oneOf("write", "read", "temporary").optional(),
      format: oneOf("raw", "vdi", "vmdk", "vhd", "qcow2").optional(),
      key: z.strictObject({ id: z.string("text"), store: z.string("text") }, "an object").optional(),
      managed: flag.optional(),
    } satisfies Record<keyof DiskConfig, z.ZodType>,
    "an object",
  ),
  "a list of disks",
);

export const storageSettings = {
  // The drives are hardware. Their images are named by the user, or by the feature's unit.
  disks: hardware(diskList.default([]), {
    save: (disks) => placeDisks(disks).map(withoutImage),
    resume: resumeDisks,
  }),
  diskFolders: z.array(path, "a list of folders").default([]),
} satisfies Record<keyof StorageConfig, z.ZodType>;

export const driveName = ({ controller, unit }: PlacedDisk): string => `${controller}${unit}`;

export function refuse(message: string): never {
  throw badConfig(message);
}

/** For a list that is not part of a configuration. */
export function checkDisks(disks: readonly DiskConfig[]): PlacedDisk[] {
  const { data, error } = diskList.safeParse(disks);
  return data
    ? placeDisks(data)
    : refuse(`The disks' ${error.issues[0].path.join(".")} must be ${error.issues[0].message}.`);
}

export function placeDisks(disks: readonly DiskConfig[]): PlacedDisk[] {
  const typed = disks.map((disk) => {
    const { type = disk.controller === "floppy" ? "floppy" : "disk" } = disk;
    const { controller = type === "floppy" ? "floppy" : "ide", access = type === "cdrom" ? "read" : "write" } = disk;
    if (!CONTROLLERS[controller].types.includes(type)) refuse(`The ${controller} controller cannot take a ${type}.`);
    if (type === "cdrom" && access !== "read") refuse(`A CD can only be read, so its access cannot be ${access}.`);
    return { ...disk, type, controller, access };
  });
  for (const disk of typed) {
    const { controller, type } = disk;
    const { unitCount } = CONTROLLERS[controller];
    const isFree = (unit: number): boolean =>
      !typed.some((other) => other !== disk && other.controller === controller && other.unit === unit);
    const preferred = controller === "ide" && type === "cdrom" ? [IDE_CDROM_UNIT] : [];
    disk.unit ??= [...preferred, ...Array(unitCount).keys()].find(isFree) ?? unitCount;
    if (disk.unit >= unitCount) refuse(`The ${controller} controller has only units 0 to ${unitCount - 1}.`);
    if (!isFree(disk.unit)) refuse(`Two disks are unit ${disk.unit} of the ${controller} controller. Move one.`);
  }
  return typed as PlacedDisk[];
}

function withoutImage(disk: PlacedDisk): PlacedDisk {
  return { ...disk, file: undefined, key: undefined, managed: undefined };
}

/** What does not parse is passed on, to be refused as any wrong setting is. */
function resumeDisks(saved: unknown, given: unknown): unknown {
  const [savedList, givenList] = [saved, given].map((list) => diskList.safeParse(list ?? []));
  if (!savedList.success) return saved;
  if (!givenList.success) return given;
  const drives = placeDisks(savedList.data).map(withoutImage);
  placeDisks(givenList.data).forEach((disk, index) => {
    const drive = drives.find((other) => driveName(other) === driveName(disk) && other.type === disk.type);
    if (!drive) refuse(`The saved machine has no ${disk.type} at ${driveName(disk)}. Leave that disk out.`);
    const { file, key, managed, format = drive.format, access = drive.access } = givenList.data[index];
    if ((access === "read") !== (drive.access === "read")) {
      refuse(`The saved machine has ${drive.access} access to ${driveName(drive)}, which cannot become ${access}.`);
    }
    Object.assign(drive, { file, key, managed, format, access });
  });
  return drives;
}
