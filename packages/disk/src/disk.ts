import { readPadded, type Contents } from "./contents.js";
import type { Encryption } from "./encryption/encryption.js";
import { keyFileOf } from "./encryption/key-file.js";
import type { DiskCipher, DiskKey } from "./encryption/key-store.js";
import { badRequest, DiskError, quote } from "./errors.js";
import { finishAll, type ImageFile } from "./files.js";
import type { DiskFormat, DiskVariant, Image } from "./formats/format.js";
import { formatUuid } from "./uuid.js";

/** An open image with its parents. Requests are served in the order of the calls. */
export interface Disk {
  /** The real path of the image. */
  readonly path: string;
  /** The files to move or remove with it: itself, its extents and its key file. A host's drive is never among them. */
  readonly filePaths: readonly string[];
  readonly format: DiskFormat;
  readonly variant: DiskVariant;
  /** As VirtualBox shows it. Raw and qcow2 images have none. */
  readonly uuid: string | undefined;
  /** In bytes, a multiple of 512. */
  readonly size: number;
  readonly readOnly: boolean;
  /** The image whose contents show wherever this one was not written. It is closed with this one. */
  readonly parent: Disk | undefined;
  /** An encrypted disk has a key and a cipher, which it shares with its parents. */
  readonly key: DiskKey | undefined;
  readonly cipher: DiskCipher | undefined;
  /** While it is, reads and writes fail with `DISK_NEEDS_PASSWORD`. */
  readonly isLocked: boolean;
  /** Fails with `DISK_WRONG_PASSWORD`, which changes nothing. */
  unlock(password: string): Promise<void>;
  /** Forgets the key. */
  lock(): void;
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
  readonly parent?: ImageDisk;
  /** These two are for a base image. */
  readonly encryption?: Encryption;
  readonly hasKeyFile?: boolean;
}

export class ImageDisk implements Disk {
  readonly path: string;
  readonly filePaths: readonly string[];
  readonly extentPaths: readonly string[];
  readonly format: DiskFormat;
  readonly variant: DiskVariant;
  readonly uuid: string | undefined;
  readonly size: number;
  readonly readOnly: boolean;
  readonly parent: ImageDisk | undefined;
  /** This image, its parent, and so on. */
  readonly chain: readonly ImageDisk[];
  readonly image: Image;
  readonly files: readonly ImageFile[];
  readonly encryption: Encryption | undefined;
  /** The sectors as the images hold them, encrypted or not. */
  readonly stored: Contents;
  /** The same, for work that has its turn already. */
  private readonly direct: Omit<Contents, "size">;
  private queue: Promise<unknown> = Promise.resolve();
  private written: "never" | "flushed" | "unflushed" = "never";
  private closing: Promise<void> | undefined;

  constructor({ path, format, image, files, readOnly, parent, encryption, hasKeyFile }: DiskParts) {
    this.path = path;
    this.extentPaths = image.extentPaths ?? [];
    this.filePaths = [path, ...this.extentPaths, ...(hasKeyFile ? [keyFileOf(path)] : [])];
    this.format = format;
    this.variant = image.variant;
    this.uuid = image.id && formatUuid(image.id);
    this.size = image.layer.size;
    this.readOnly = readOnly;
    this.parent = parent;
    this.chain = [this, ...(parent?.chain ?? [])];
    this.image = image;
    this.files = files;
    this.encryption = parent ? parent.encryption : encryption;

    const below = (offset: number, target: Uint8Array): Promise<void> => readPadded(parent?.stored, offset, target);
    this.direct = {
      read: (offset, target) => image.layer.read(offset, target, below),
      write: async (offset, source) => {
        if (this.written === "never") await image.beginWriting?.();
        this.written = "unflushed";
        await image.layer.write(offset, source, below);
      },
    };
    this.stored = {
      size: this.size,
      read: (offset, target) => this.transfer("read", offset, target, undefined),
      write: (offset, source) => this.transfer("write", offset, source, undefined),
    };
  }

  get key(): DiskKey | undefined {
    return this.encryption?.key;
  }

  get cipher(): DiskCipher | undefined {
    return this.encryption?.cipher;
  }

  get isLocked(): boolean {
    return this.encryption?.isLocked ?? false;
  }

  async unlock(password: string): Promise<void> {
    if (!this.encryption) throw badRequest(`${quote(this.path)} is not encrypted.`);
    await this.encryption.unlock(password);
  }

  lock(): void {
    this.encryption?.lock();
  }

  read(offset: number, target: Uint8Array): Promise<void> {
    return this.transfer("read", offset, target, this.encryption);
  }

  write(offset: number, source: Uint8Array): Promise<void> {
    return this.transfer("write", offset, source, this.encryption);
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

  /** False if none of the first `depth` images of the chain stores anything in the range. */
  holdsData(offset: number, length: number, depth = Infinity): Promise<boolean> {
    const inside = Math.min(length, this.size - offset);
    return this.enqueue(async () => {
      if (inside <= 0 || depth === 0) return false;
      return (
        (await this.image.layer.holdsData(offset, inside)) ||
        !!(await this.parent?.holdsData(offset, inside, depth - 1))
      );
    });
  }

  private transfer(
    kind: "read" | "write",
    offset: number,
    bytes: Uint8Array,
    encryption: Encryption | undefined,
  ): Promise<void> {
    return this.enqueue(() => {
      if (kind === "write" && this.readOnly) {
        throw new DiskError("DISK_READ_ONLY", `${quote(this.path)} was opened for reading only.`);
      }
      if (!(Number.isInteger(offset) && offset >= 0 && offset + bytes.length <= this.size)) {
        const request = `${bytes.length} bytes at offset ${offset}`;
        throw badRequest(`${request} are outside the ${this.size} bytes of ${quote(this.path)}.`);
      }
      return encryption ? encryption[kind](this.direct, offset, bytes) : this.direct[kind](offset, bytes);
    });
  }

  private enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.closing) return Promise.reject(badRequest(`${quote(this.path)} is closed.`));
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }
}

export function imageDiskOf(disk: Disk): ImageDisk {
  if (disk instanceof ImageDisk) return disk;
  throw badRequest("This disk did not come from `openDisk`.");
}
