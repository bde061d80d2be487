import { floppyDriveType } from "@vm/devices";
import { createOverlay, DiskError, openDisk, overlayNumbers, overlayPath } from "@vm/disk";
import type { Disk, DiskFiles, OpenOptions } from "@vm/disk";
import { driveName, refuse, type PlacedDisk } from "./settings.js";

export interface ImageHost {
  readonly files: DiskFiles;
  readonly allowFolders: readonly string[];
  report(message: string): void;
}

/**
 * The image in a drive. An image that must stay as it is gets an overlay beside it, `NAME.overlay-1.qcow2` and so on,
 * and from then on the user's name for the image stands for the overlay with the highest number.
 */
export class DriveImage {
  disk: Disk | undefined;
  /** The number of the overlay in use, or 0 for the image itself. */
  layer = 0;

  /** @param path - The real path of the image that the user named. */
  constructor(
    private readonly host: ImageHost,
    readonly config: PlacedDisk,
    readonly path: string,
  ) {}

  /** What a drive holds at a fresh start, if anything. */
  static async openFor(host: ImageHost, config: PlacedDisk): Promise<DriveImage | undefined> {
    const { type, file } = config;
    if (!file) return type === "disk" ? refuse(`The disk at ${driveName(config)} needs a file.`) : undefined;
    const image = new DriveImage(host, config, await host.files.realPath(file));
    try {
      await image.openLatest();
      const { size } = image.disk!;
      if (type !== "floppy" || floppyDriveType(size) !== undefined) return image;
      refuse(`"${file}" has ${size} bytes, and a floppy holds 2,949,120 at most. Attach it as a disk.`);
    } catch (error) {
      await image.close();
      throw error;
    }
  }

  async open(layer: number, access: OpenOptions["access"]): Promise<void> {
    const { files, allowFolders } = this.host;
    await this.close();
    const format = layer === 0 ? this.config.format : "qcow2";
    const options: OpenOptions = { access, format, allowFolders, key: this.config.key };
    this.disk = await openDisk(files, overlayPath(this.path, layer), options).catch(explainFolders);
    this.layer = layer;
  }

  /** Leaves the open layer as it is for good, and goes on in a new overlay on it. */
  async freeze(): Promise<void> {
    const layer = (await this.latestLayer()) + 1;
    const [frozenPath, nextPath] = [this.layer, layer].map((number) => overlayPath(this.path, number));
    await createOverlay(this.host.files, nextPath, { parent: this.disk!, frozen: true });
    await this.open(layer, "write");
    this.host.report(`"${frozenPath}" stays as it is. The guest now writes to "${nextPath}".`);
  }

  async latestLayer(): Promise<number> {
    return this.config.managed ? 0 : ((await overlayNumbers(this.host.files, this.path)).at(-1) ?? 0);
  }

  async close(): Promise<void> {
    const { disk } = this;
    this.disk = undefined;
    await disk?.close();
  }

  private async openLatest(): Promise<void> {
    const { access, type, managed } = this.config;
    const layer = await this.latestLayer();
    try {
      await this.open(layer, access);
      if (layer > 0) this.host.report(`"${this.path}" is frozen. Its latest contents are in "${this.disk!.path}".`);
    } catch (error) {
      if (!(error instanceof DiskError && error.code === "DISK_READ_ONLY")) throw error;
      await this.open(layer, "read");
      if (this.disk!.variant === "stream" && !managed) return this.freeze();
      if (type === "floppy")
        return this.host.report(`"${this.path}" cannot be written, so the floppy is write-protected.`);
      throw new DiskError(error.code, `${error.message} Or give the disk read or temporary access.`, { cause: error });
    }
  }
}

/** Opens all, or none. */
export async function openImages(host: ImageHost, disks: readonly PlacedDisk[]): Promise<(DriveImage | undefined)[]> {
  const images: (DriveImage | undefined)[] = [];
  try {
    for (const disk of disks) images.push(await DriveImage.openFor(host, disk));
    return images;
  } catch (error) {
    await Promise.allSettled(images.map((image) => image?.close()));
    throw error;
  }
}

function explainFolders(cause: unknown): never {
  if (!(cause instanceof DiskError && /allow th/.test(cause.message))) throw cause;
  throw new DiskError(cause.code, `${cause.message} The flag is --disk-folder, and the setting diskFolders.`, {
    cause,
  });
}
