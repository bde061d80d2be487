import { ImageDisk, type Disk, type DiskParts } from "./disk.js";
import { Encryption } from "./encryption/encryption.js";
import { finishKeyChange, readKeyFile } from "./encryption/key-file.js";
import type { DiskKey } from "./encryption/key-store.js";
import { checkChoice, DiskError, quote } from "./errors.js";
import { randomBytesOf, type DiskFiles, type ImageFile } from "./files.js";
import { sampleContents } from "./fingerprint.js";
import { detectFormat, guardFormat, hasNoHeader } from "./formats/detect.js";
import type { DiskFormat, ParentLink } from "./formats/format.js";
import { DRIVERS } from "./formats/index.js";
import { Surroundings } from "./surroundings.js";

export interface OpenOptions {
  /** The default is `read`. With `temporary`, writes go to an overlay that is thrown away when the disk is closed. */
  readonly access?: "read" | "write" | "temporary";
  /** By default the contents decide. */
  readonly format?: DiskFormat;
  /** Where parents and extents may be, besides the image's own folder and those below it. An entry may be one file. */
  readonly allowFolders?: readonly string[];
  /** Unlocks the disk, if it is encrypted. */
  readonly password?: string;
  /** The key of a disk that VirtualBox has encrypted. A key file beside the base image outranks it. */
  readonly key?: DiskKey;
}

const MAX_CHAIN_LENGTH = 255;

/** Opens an image and its parents. */
export function openDisk(files: DiskFiles, path: string, options: OpenOptions = {}): Promise<Disk> {
  return openImageDisk(files, path, options);
}

export async function openImageDisk(files: DiskFiles, name: string, options: OpenOptions): Promise<ImageDisk> {
  const { access = "read", format, password } = options;
  checkChoice("access", access, ["read", "write", "temporary"]);
  if (format !== undefined) checkChoice("format", format, Object.keys(DRIVERS));
  const path = await files.realPath(name);
  const surroundings = await Surroundings.of(files, path, options.allowFolders);
  const chain = new ChainOpener(files, surroundings, options.key);
  try {
    const disk = await chain.open(path, access === "write" ? "write" : "read", format);
    if (password !== undefined && disk.key) await disk.unlock(password);
    return access === "temporary" ? await chain.addTemporaryOverlay(disk) : disk;
  } catch (error) {
    await chain.closeAll();
    if (!(error instanceof UnfinishedKeyChange)) throw error;
    await finishKeyChange(files, error.base, (extent) => /\.vmdk$/i.test(extent) && surroundings.isAllowed(extent));
    return openImageDisk(files, path, options);
  }
}

/** Opens one image and none of its parents. */
export async function openAlone(
  files: DiskFiles,
  name: string,
  { access, allowFolders }: { access: "read" | "write"; allowFolders?: readonly string[] },
): Promise<DiskParts> {
  const path = await files.realPath(name);
  const chain = new ChainOpener(files, await Surroundings.of(files, path, allowFolders));
  return chain.openImage(path, access, undefined).catch((error) => chain.closeAll().then(() => Promise.reject(error)));
}

/** The images that were opened on the way to the base may be about to be replaced. */
class UnfinishedKeyChange {
  constructor(readonly base: string) {}
}

class ChainOpener {
  private readonly opened: ImageFile[] = [];
  private readonly ancestry: string[] = [];
  private readonly ids = new Map<string, string | undefined>();

  constructor(
    private readonly files: DiskFiles,
    private readonly surroundings: Surroundings,
    private readonly givenKey?: DiskKey,
  ) {}

  async open(path: string, access: "read" | "write", statedFormat: DiskFormat | undefined): Promise<ImageDisk> {
    if (this.ancestry.includes(path) || this.ancestry.length >= MAX_CHAIN_LENGTH) {
      const problem = this.ancestry.includes(path) ? `lead back to ${quote(path)}` : `number over ${MAX_CHAIN_LENGTH}`;
      throw new DiskError("DISK_PARENT_LOOP", `The parents of ${quote(this.ancestry[0])} ${problem}, in a loop.`);
    }
    this.ancestry.push(path);
    const parts = await this.openImage(path, access, statedFormat);
    const { readOnlyReason, parent: link } = parts.image;
    if (access === "write" && readOnlyReason) {
      const problem = `${quote(path)} cannot be written, because ${readOnlyReason}.`;
      throw new DiskError("DISK_READ_ONLY", `${problem} Write to an overlay on it, or convert it.`);
    }
    if (link) return new ImageDisk({ ...parts, parent: await this.openParent(path, link) });
    const keyFile = await readKeyFile(this.files, path);
    if (keyFile?.pending) throw new UnfinishedKeyChange(path);
    const key = keyFile ? keyFile.key : this.givenKey;
    return new ImageDisk({ ...parts, hasKeyFile: !!keyFile, encryption: key && new Encryption(this.files, key, path) });
  }

  async addTemporaryOverlay(parent: ImageDisk): Promise<ImageDisk> {
    const file = await this.files.createTemporary();
    this.opened.push(file);
    const context = {
      randomBytes: randomBytesOf(this.files),
      createPart: async () => file,
      openPart: async () => file,
    };
    const nameless = { id: "", name: "", takenNames: [] };
    await DRIVERS.qcow2.create(file, { ...context, ...nameless, size: parent.size, variant: "dynamic" });
    const image = await DRIVERS.qcow2.open(file, context);
    return new ImageDisk({ path: parent.path, format: "qcow2", image, files: [file], parent, readOnly: false });
  }

  async openImage(path: string, access: "read" | "write", statedFormat: DiskFormat | undefined): Promise<DiskParts> {
    const files = new Map<string, ImageFile>();
    const openFile = async (at: string): Promise<ImageFile> => {
      if (!files.has(at)) {
        files.set(at, await this.files.open(at, access));
        this.opened.push(files.get(at)!);
      }
      return files.get(at)!;
    };
    const file = await openFile(path);
    const openPart = async (name: string): Promise<ImageFile> =>
      openFile(await this.surroundings.findExtent(path, name));
    const format = statedFormat ?? (await detectFormat(file));
    let image = await DRIVERS[format].open(file, { openPart, randomBytes: randomBytesOf(this.files) });
    if (hasNoHeader(format, image.variant) && !statedFormat)
      image = { ...image, layer: guardFormat(file, image.layer) };
    this.ids.set(path, image.id);
    return { path, format, image, files: [...files.values()], readOnly: access === "read" };
  }

  async closeAll(): Promise<void> {
    await Promise.allSettled(this.opened.map((file) => file.close()));
  }

  private async openParent(child: string, link: ParentLink): Promise<ImageDisk> {
    const path = await this.surroundings.findParent(child, link, (candidate) => this.peekId(candidate));
    const parent = await this.open(path, "read", link.format);
    const { id, generation } = parent.image;
    if (
      (link.id !== undefined && link.id !== id) ||
      (link.generation !== undefined && generation !== undefined && link.generation !== generation) ||
      (link.sample !== undefined && link.sample !== (await sampleContents(parent.stored)))
    ) {
      const problem = `${quote(parent.path)} was changed or replaced after its overlay ${quote(child)} was made.`;
      throw new DiskError("DISK_PARENT_CHANGED", `${problem} Put the old file back, or remove the overlay.`);
    }
    return parent;
  }

  /** Those that are known are not opened again: this very chain may have them locked. */
  private async peekId(path: string): Promise<string | undefined> {
    if (this.ids.has(path)) return this.ids.get(path);
    const peek = new ChainOpener(this.files, this.surroundings);
    try {
      this.ids.set(path, (await peek.openImage(path, "read", undefined)).image.id);
    } catch (error) {
      if (!(error instanceof DiskError)) throw error;
    } finally {
      await peek.closeAll();
    }
    return this.ids.get(path);
  }
}
