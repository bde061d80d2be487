import { floppyDriveType } from "@vm/devices";
import { memoryFiles, type DiskFiles } from "@vm/disk";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { StateOrigin } from "../../state/occasion.js";
import type { Install } from "../feature.js";
import { installControllers } from "./controllers.js";
import { DriveImage, type ImageHost } from "./drive-image.js";
import { DrivePort } from "./drive-port.js";
import type { Drive } from "./drive.js";
import { addSaving } from "./saving.js";
import { driveName, placeDisks, refuse, type PlacedDisk } from "./settings.js";

export { storageSettings } from "./settings.js";
export type { DiskConfig, StorageConfig } from "./settings.js";

export interface StorageHost {
  /** Where the images of the `disks` setting are. In a browser, use `memoryFiles` of `@vm/disk`. */
  readonly diskFiles?: DiskFiles;
}

export async function prepareStorage(
  config: CheckedConfig,
  host: MachineHost,
  origin?: StateOrigin,
): Promise<Install<object>> {
  const disks = placeDisks(config.disks);
  if (disks.length === 0) return () => ({});
  const imageHost: ImageHost = {
    files: host.diskFiles ?? memoryFiles({}, { getRandomValues: (bytes) => host.fillRandom(bytes) }),
    allowFolders: config.diskFolders,
    report: (message) => host.report(message),
  };
  // A machine that resumes opens its images once the state has said what they must be.
  const images = origin ? [] : await openImages(imageHost, disks);
  return (context) => {
    const { clock, log } = context.pc;
    const shared = {
      clock,
      log,
      host,
      isClockVirtual: config.clock === "virtual",
      pause: () => context.machine.pause(),
      expectHostIo: () => context.expectHostIo(),
    };
    const drives = disks.map((disk, index) => {
      const port = new DrivePort({ ...shared, disk: () => drive.image?.disk });
      const drive: Drive = { config: disk, port, image: images[index] };
      context.onEnd(() => port.close().then(() => drive.image?.close()));
      return drive;
    });
    installControllers(context.pc, drives);
    addSaving(context, imageHost, drives, origin);
    return {};
  };
}

async function openImages(host: ImageHost, disks: readonly PlacedDisk[]): Promise<(DriveImage | undefined)[]> {
  const images: (DriveImage | undefined)[] = [];
  try {
    for (const disk of disks) {
      if (disk.type === "disk" && !disk.file) refuse(`The disk at ${driveName(disk)} needs a file.`);
      const image = disk.file ? new DriveImage(host, disk, await host.files.realPath(disk.file)) : undefined;
      images.push(image);
      await image?.openLatest();
      if (disk.type === "floppy" && image?.disk && floppyDriveType(image.disk.size) === undefined) {
        refuse(
          `"${disk.file}" has ${image.disk.size} bytes, and a floppy holds 2,949,120 at most. Attach it as a disk.`,
        );
      }
    }
    return images;
  } catch (error) {
    await Promise.allSettled(images.map((image) => image?.close()));
    throw error;
  }
}
