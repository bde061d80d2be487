import { DiskError, quote } from "./errors.js";
import { finishAll, type ImageFile } from "./files.js";
import type { DiskFormat, DiskVariant, Image } from "./formats/format.js";

/** An open image with its parents. Requests are served in the order of the calls. */
export interface Disk {
  /** The real path of the image. */
  readonly path: string;
  readonly format: DiskFormat;
  readonly variant: DiskVariant;
  /** In bytes, a multiple of 512. */
  readonly size: number;
  readonly readOnly: boolean;
  /** The image whose contents show wherever this one was not written. It is closed with this one. */
  readonly parent: Disk | undefined;
  read(offset: number, target: Uint8Array): Promise<void>;
  /** Leave `source` alone until it resolves. After `DISK_FULL` the image is sound, and the call may be repeated. */
  write(offset: number, source: Uint8Array): Promise<void>;
  /** Resolves when all earlier writes would survive a kill or a power cut. */
  flush(): Promise<void>;
  /** Flushes, and unlocks the files. */
  close(): Promise<void>;
}

export interface DiskParts {
  readonly path: string;
  readonly format: DiskFormat;
  readonly image: Image;
  readonly files: readonly ImageFile[];
  readonly readOnly: boolean;
  readonly parent: ImageDisk | undefined;
}

export class ImageDisk implements Disk {
  readonly path: string;
  readonly format: DiskFormat;
  readonly variant: DiskVariant;
  readonly size: number;
  readonly readOnly: boolean;
  readonly parent: ImageDisk | undefined;
  readonly image: Image;
  readonly files: readonly ImageFile[];
  private queue: Promise<unknown> = Promise.resolve();
  private written: "never" | "flushed" | "unflushed" = "never";
  private closing: Promise<void> | undefined;

  constructor(parts: DiskParts) {
    this.path = parts.path;
    this.format = parts.format;
    this.variant = parts.image.variant;
    this.size = parts.image.layer.size;
    this.readOnly = parts.readOnly;
    this.parent = parts.parent;
    this.image = parts.image;
    this.files = parts.files;
  }

  read(offset: number, target: Uint8Array): Promise<void> {
    return this.enqueue(() => {
      this.checkRange(offset, target.length);
      return this.image.layer.read(offset, target, this.readBelow);
    });
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return this.enqueue(async () => {
      if (this.readOnly) throw new DiskError("DISK_READ_ONLY", `${quote(this.path)} was opened for reading only.`);
      this.checkRange(offset, source.length);
      if (this.written === "never") await this.image.beginWriting?.();
      this.written = "unflushed";
      await this.image.layer.write(offset, source, this.readBelow);
    });
  }

  flush(): Promise<void> {
    return this.enqueue(async () => {
      if (this.written !== "unflushed") return;
      await this.image.layer.flush();
      this.written = "flushed";
    });
  }

  close(): Promise<void> {
    const closeFiles = (): Promise<void> =>
      finishAll([...this.files, ...(this.parent ? [this.parent] : [])].map((part) => part.close()));
    return (this.closing ??= this.flush().finally(closeFiles));
  }

  /** False if neither this image nor a parent stores anything in the range. */
  holdsData(offset: number, length: number): Promise<boolean> {
    const inside = Math.min(length, this.size - offset);
    return this.enqueue(
      async () =>
        inside > 0 &&
        ((await this.image.layer.holdsData(offset, inside)) || !!(await this.parent?.holdsData(offset, inside))),
    );
  }

  /** A parent may be smaller than its child. */
  private readonly readBelow = async (offset: number, target: Uint8Array): Promise<void> => {
    const inherited = Math.max(0, Math.min(target.length, (this.parent?.size ?? 0) - offset));
    target.fill(0, inherited);
    if (inherited > 0) await this.parent?.read(offset, target.subarray(0, inherited));
  };

  private enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.closing) return Promise.reject(new DiskError("DISK_BAD_REQUEST", `${quote(this.path)} is closed.`));
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private checkRange(offset: number, length: number): void {
    if (Number.isInteger(offset) && offset >= 0 && offset + length <= this.size) return;
    const message = `${length} bytes at offset ${offset} are outside the ${this.size} bytes of ${quote(this.path)}.`;
    throw new DiskError("DISK_BAD_REQUEST", message);
  }
}
