import type { ImageFile } from "../files.js";
import type { Layer } from "../layers/layer.js";

export type DiskFormat = "raw" | "vdi" | "vmdk" | "vhd" | "qcow2";

/** `dynamic` files grow as they are written. `fixed` ones have their full size. `stream` is VMDK's compressed form. */
export type DiskVariant = "dynamic" | "fixed" | "stream";

/** How an image and its children know each other. Each format has some of these. */
export interface Identity {
  /** A UUID, in hexadecimal as it is stored. */
  readonly id?: string;
  /** Changes when the contents do. */
  readonly generation?: string;
}

export interface ParentLink extends Identity {
  /** Where it may be, in order. */
  readonly names: readonly string[];
  readonly format?: DiskFormat;
  /** What `sampleContents` gave when the parent was frozen. */
  readonly sample?: number;
}

export interface Image extends Identity {
  readonly layer: Layer;
  readonly variant: DiskVariant;
  readonly parent?: ParentLink;
  /** Why the image cannot be written, if it cannot. */
  readonly readOnlyReason?: string;
  /** Called before the first write. */
  beginWriting?(): Promise<void>;
}

export interface OpenContext {
  /** Opens a further file of the same image, by the name that the image has for it. */
  openPart(name: string): Promise<ImageFile>;
  randomBytes(count: number): Uint8Array;
}

export interface CreateContext {
  readonly size: number;
  readonly variant: DiskVariant;
  readonly parent?: ParentLink;
  createPart(name: string): Promise<ImageFile>;
  randomBytes(count: number): Uint8Array;
}

export interface FormatDriver {
  /** Those that `create` makes. The first is the default. */
  readonly variants: readonly DiskVariant[];
  readonly maxSize: number;
  /** The formats that a parent may have. */
  readonly parentFormats: readonly DiskFormat[];
  open(file: ImageFile, context: OpenContext): Promise<Image>;
  /** Writes an empty image. */
  create(file: ImageFile, context: CreateContext): Promise<void>;
}
