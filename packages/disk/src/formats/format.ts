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

/** What can be changed of an image without touching its contents. */
export interface Label {
  readonly id?: string;
  readonly parent?: ParentLink;
}

export interface Image extends Identity {
  readonly layer: Layer;
  readonly variant: DiskVariant;
  readonly parent?: ParentLink;
  /** Why the image cannot be written, if it cannot. */
  readonly readOnlyReason?: string;
  /** What a copy of its contents would not stand in for, if anything. */
  readonly noCopyReason?: string;
  /** Its further files, without those that it only refers to. */
  readonly extentPaths?: readonly string[];
  /** Called before the first write. */
  beginWriting?(): Promise<void>;
  /** Changes the header in place. Close the image afterwards. */
  relabel?(label: Label): Promise<void>;
}

export interface OpenContext {
  /** Opens a further file of the same image, by the name that the image has for it. */
  openPart(name: string): Promise<ImageFile>;
  randomBytes(count: number): Uint8Array;
}

export interface CreateContext {
  /** The name that the file will have, and those that its parts cannot have. */
  readonly name: string;
  readonly takenNames: readonly string[];
  readonly id: string;
  /** By default a random one. */
  readonly generation?: string;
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
  /** What the images that `create` makes allocate at a time. */
  readonly clusterSize: number;
  /** The formats that a parent may have. */
  readonly parentFormats: readonly DiskFormat[];
  open(file: ImageFile, context: OpenContext): Promise<Image>;
  /** Writes an empty image. */
  create(file: ImageFile, context: CreateContext): Promise<void>;
}
