import { ImageDisk, type Disk } from "./disk.js";
import { damaged, DiskError, hasCode, quote } from "./errors.js";
import type { DiskFiles, ImageFile } from "./files.js";
import { sampleContents } from "./fingerprint.js";
import { detectFormat, guardFormat } from "./formats/detect.js";
import type { DiskFormat, Image, ParentLink } from "./formats/format.js";
import { DRIVERS, formatOfName } from "./formats/index.js";
import { besides, folderOf, isInside } from "./paths.js";

export interface OpenOptions {
  /** The default is `read`. With `temporary`, writes go to an overlay that is thrown away when the disk is closed. */
  readonly access?: "read" | "write" | "temporary";
  /** By default the contents decide. */
  readonly format?: DiskFormat;
  /** Where parents and extents may be, besides the image's own folder and those below it. */
  readonly allowFolders?: readonly string[];
}

const MAX_CHAIN_LENGTH = 255;

/** Opens an image and its parents. */
export function openDisk(files: DiskFiles, path: string, options: OpenOptions = {}): Promise<Disk> {
  return openImageDisk(files, path, options);
}

export async function openImageDisk(files: DiskFiles, path: string, options: OpenOptions): Promise<ImageDisk> {
  const { access = "read", format, allowFolders = [] } = options;
  checkChoice("access", access, ["read", "write", "temporary"]);
  if (format !== undefined) checkChoice("format", format, Object.keys(DRIVERS));
  const realPath = await files.realPath(path);
  const folders = [folderOf(realPath), ...(await Promise.all(allowFolders.map((folder) => files.realPath(folder))))];
  const chain = new ChainOpener(files, folders);
  return chain.closeOnFailure(async () => {
    const disk = await chain.open(realPath, access === "write" ? "write" : "read", format);
    return access === "temporary" ? chain.addTemporaryOverlay(disk) : disk;
  });
}

export function checkChoice(what: string, value: string, choices: readonly string[]): void {
  if (choices.includes(value)) return;
  throw new DiskError("DISK_BAD_REQUEST", `The ${what} is one of ${choices.join(", ")}, not ${quote(value)}.`);
}

export function randomBytesOf(files: DiskFiles): (count: number) => Uint8Array {
  return (count) => {
    const bytes = new Uint8Array(count);
    files.fillRandom(bytes);
    return bytes;
  };
}

/** Follows the names in images to other files, but only within some folders. */
class ChainOpener {
  private readonly opened: ImageFile[] = [];
  private readonly ancestry: string[] = [];

  constructor(
    private readonly files: DiskFiles,
    private readonly folders: readonly string[],
  ) {}

  async closeOnFailure(work: () => Promise<ImageDisk>): Promise<ImageDisk> {
    try {
      return await work();
    } catch (error) {
      await this.closeAll();
      throw error;
    }
  }

  async open(path: string, access: "read" | "write", statedFormat: DiskFormat | undefined): Promise<ImageDisk> {
    if (this.ancestry.includes(path) || this.ancestry.length >= MAX_CHAIN_LENGTH) {
      const problem = this.ancestry.includes(path) ? `lead back to ${quote(path)}` : `number over ${MAX_CHAIN_LENGTH}`;
      throw new DiskError("DISK_PARENT_LOOP", `The parents of ${quote(this.ancestry[0])} ${problem}, in a loop.`);
    }
    this.ancestry.push(path);
    const { format, image, files } = await this.openImage(path, access, statedFormat);
    if (access === "write" && image.readOnlyReason) {
      const problem = `${quote(path)} cannot be written, because ${image.readOnlyReason}.`;
      throw new DiskError("DISK_READ_ONLY", `${problem} Write to an overlay on it, or convert it.`);
    }
    const parent = image.parent && (await this.openParent(path, image.parent));
    return new ImageDisk({ path, format, image, files, parent, readOnly: access === "read" });
  }

  async addTemporaryOverlay(parent: ImageDisk): Promise<ImageDisk> {
    const file = await this.files.createTemporary();
    this.opened.push(file);
    const context = {
      randomBytes: randomBytesOf(this.files),
      createPart: async () => file,
      openPart: async () => file,
    };
    await DRIVERS.qcow2.create(file, { ...context, size: parent.size, variant: "dynamic" });
    const image = await DRIVERS.qcow2.open(file, context);
    return new ImageDisk({ path: parent.path, format: "qcow2", image, files: [file], parent, readOnly: false });
  }

  private async openImage(
    path: string,
    access: "read" | "write",
    statedFormat: DiskFormat | undefined,
  ): Promise<{ format: DiskFormat; image: Image; files: ImageFile[] }> {
    const files = new Map<string, ImageFile>();
    const openFile = async (at: string): Promise<ImageFile> => {
      if (!files.has(at)) {
        files.set(at, await this.files.open(at, access));
        this.opened.push(files.get(at)!);
      }
      return files.get(at)!;
    };
    const file = await openFile(path);
    const openPart = async (name: string): Promise<ImageFile> => {
      const partPath = await this.follow(path, name);
      if (!this.isAllowed(partPath)) throw outsideFolder(path, name);
      if (partPath === path) throw damaged(file, "it names itself as an extent");
      return openFile(partPath);
    };
    const format = statedFormat ?? (await detectFormat(file));
    let image = await DRIVERS[format].open(file, { openPart, randomBytes: randomBytesOf(this.files) });
    const isHeaderless = format === "raw" || (format === "vhd" && image.variant === "fixed");
    if (isHeaderless && !statedFormat) image = { ...image, layer: guardFormat(file, image.layer) };
    return { format, image, files: [...files.values()] };
  }

  private async openParent(child: string, link: ParentLink): Promise<ImageDisk> {
    const parent = await this.open(await this.findParent(child, link), "read", link.format);
    const { id, generation } = parent.image;
    if (
      (link.id !== undefined && link.id !== id) ||
      (link.generation !== undefined && generation !== undefined && link.generation !== generation) ||
      (link.sample !== undefined && link.sample !== (await sampleContents(parent)))
    ) {
      const problem = `${quote(parent.path)} was changed or replaced after its overlay ${quote(child)} was made.`;
      throw new DiskError("DISK_PARENT_CHANGED", `${problem} Put the old file back, or remove the overlay.`);
    }
    return parent;
  }

  private async findParent(child: string, link: ParentLink): Promise<string> {
    let forbidden: string | undefined;
    for (const name of link.names) {
      const path = await this.follow(child, name);
      if (!this.isAllowed(path)) forbidden ??= name;
      else if (await this.exists(path)) return path;
    }
    const found = link.id && (await this.findById(child, link.id));
    if (found) return found;
    if (forbidden) throw outsideFolder(child, forbidden);
    const wanted = link.names.length > 0 ? quote(link.names[0]) : `the image with the UUID ${formatUuid(link.id!)}`;
    const remedy =
      link.names.length > 0 ? "Put it back." : "Put it in the same folder, or allow the folder that has it.";
    throw new DiskError("DISK_PARENT_MISSING", `The parent of ${quote(child)}, ${wanted}, is missing. ${remedy}`);
  }

  private async findById(child: string, id: string): Promise<string | undefined> {
    for (const folder of new Set([folderOf(child), ...this.folders])) {
      const names = (await this.files.list(folder)).filter((name) => !["raw", "qcow2"].includes(formatOfName(name)));
      for (const name of names.sort()) {
        const path = await this.files.realPath(`${folder.replace(/\/$/, "")}/${name}`);
        if (this.isAllowed(path) && (await this.peekId(path)) === id) return path;
      }
    }
    return undefined;
  }

  private async peekId(path: string): Promise<string | undefined> {
    const peek = new ChainOpener(this.files, this.folders);
    try {
      // A file that is open already may be locked by this very chain.
      const file = this.opened.find((other) => other.path === path);
      if (!file) return (await peek.openImage(path, "read", undefined)).image.id;
      const context = { openPart: async () => file, randomBytes: randomBytesOf(this.files) };
      return (await DRIVERS[await detectFormat(file)].open(file, context)).id;
    } catch (error) {
      if (error instanceof DiskError) return undefined;
      throw error;
    } finally {
      await peek.closeAll();
    }
  }

  private async exists(path: string): Promise<boolean> {
    return this.files.open(path, "read").then(
      (file) => file.close().then(() => true),
      (error: unknown) => !hasCode(error, "DISK_MISSING"),
    );
  }

  private follow(from: string, name: string): Promise<string> {
    if (name.includes("\0")) throw damaged({ path: from }, `it names the file ${quote(name)}`);
    return this.files.realPath(besides(from, name));
  }

  private isAllowed(path: string): boolean {
    return this.folders.some((folder) => isInside(folder, path));
  }

  private async closeAll(): Promise<void> {
    await Promise.allSettled(this.opened.map((file) => file.close()));
  }
}

function outsideFolder(image: string, name: string): DiskError {
  const problem = `The image ${quote(image)} refers to ${quote(name)}, which is outside its folder.`;
  return new DiskError("DISK_OUTSIDE_FOLDER", `${problem} If you trust the image, allow that folder.`);
}

/** As VirtualBox shows it. */
function formatUuid(hex: string): string {
  const swapped = (start: number, end: number): string => hex.slice(start, end).match(/../g)?.reverse().join("") ?? "";
  return [swapped(0, 8), swapped(8, 12), swapped(12, 16), hex.slice(16, 20), hex.slice(20)].join("-");
}
