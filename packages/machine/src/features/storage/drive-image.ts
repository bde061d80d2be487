import { createOverlay, DiskError, openDisk, type Disk, type DiskFiles, type OpenOptions } from "@vm/disk";
import type { PlacedDisk } from "./settings.js";

export interface ImageHost {
  readonly files: DiskFiles;
  readonly allowFolders: readonly string[];
  report(message: string): void;
}

const OVERLAY_SUFFIX = /^\.overlay-([1-9]\d{0,8})\.qcow2$/;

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

  async openLatest(): Promise<void> {
    const { access, type } = this.config;
    const layer = await this.latestLayer();
    try {
      await this.open(layer, access);
      if (layer > 0) this.host.report(`"${this.path}" is frozen. Its latest contents are in "${this.disk!.path}".`);
    } catch (error) {
      if (!(error instanceof DiskError && error.code === "DISK_READ_ONLY")) throw error;
      await this.open(layer, "read");
      if (this.disk!.variant === "stream") return this.freeze();
      if (type === "floppy")
        return this.host.report(`"${this.path}" cannot be written, so the floppy is write-protected.`);
      throw new DiskError(error.code, `${error.message} Or give the disk read or temporary access.`, { cause: error });
    }
  }

  async open(layer: number, access: OpenOptions["access"]): Promise<void> {
    const { files, allowFolders } = this.host;
    await this.close();
    const format = layer === 0 ? this.config.format : "qcow2";
    this.disk = await openDisk(files, this.pathOf(layer), { access, format, allowFolders }).catch(explainFolders);
    this.layer = layer;
  }

  /** Leaves the open layer as it is for good, and goes on in a new overlay on it. */
  async freeze(): Promise<void> {
    const layer = (await this.latestLayer()) + 1;
    const frozenPath = this.pathOf(this.layer);
    await createOverlay(this.host.files, this.pathOf(layer), { parent: this.disk!, frozen: true });
    await this.open(layer, "write");
    this.host.report(`"${frozenPath}" stays as it is. The guest now writes to "${this.pathOf(layer)}".`);
  }

  async latestLayer(): Promise<number> {
    const folder = this.path.slice(0, this.path.lastIndexOf("/") + 1);
    const paths = (await this.host.files.list(folder)).map((name) => folder + name);
    const suffixes = paths.filter((path) => path.startsWith(this.path)).map((path) => path.slice(this.path.length));
    return suffixes.reduce((latest, suffix) => Math.max(latest, Number(OVERLAY_SUFFIX.exec(suffix)?.[1] ?? 0)), 0);
  }

  async close(): Promise<void> {
    const { disk } = this;
    this.disk = undefined;
    await disk?.close();
  }

  private pathOf(layer: number): string {
    return layer === 0 ? this.path : `${this.path}.overlay-${layer}.qcow2`;
  }
}

function explainFolders(cause: unknown): never {
  if (!(cause instanceof DiskError && /allow th/.test(cause.message))) throw cause;
  throw new DiskError(cause.code, `${cause.message} The flag is --disk-folder, and the setting diskFolders.`, {
    cause,
  });
}
