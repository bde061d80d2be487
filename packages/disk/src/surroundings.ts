import { damaged, DiskError, hasCode, quote } from "./errors.js";
import type { DiskFiles } from "./files.js";
import type { ParentLink } from "./formats/format.js";
import { formatOfName } from "./formats/index.js";
import { besides, folderOf, isInside, nameOf } from "./paths.js";
import { formatUuid } from "./uuid.js";

/** What an image can be asked without being trusted. `undefined` for a file that is no image with a UUID. */
export type PeekId = (path: string) => Promise<string | undefined>;

/** Follows the names in images to other files, but only within some places. */
export class Surroundings {
  /** @param places - The real paths of folders, and of single files. */
  private constructor(
    private readonly files: DiskFiles,
    private readonly places: readonly string[],
  ) {}

  static async of(files: DiskFiles, image: string, allowFolders: readonly string[] = []): Promise<Surroundings> {
    const allowed = await Promise.all(allowFolders.map((place) => files.realPath(place)));
    return new Surroundings(files, [folderOf(image), ...allowed]);
  }

  /** An image that is allowed brings the VMDK extents that lie beside it under its name. */
  isAllowed(path: string): boolean {
    const isExtentOf = (image: string): boolean =>
      /\.vmdk$/i.test(path) && path.startsWith(image.replace(/\.vmdk$/i, "-"));
    return this.places.some(
      (place) => place === path || isInside(place, path) || (/\.vmdk$/i.test(place) && isExtentOf(place)),
    );
  }

  async findExtent(image: string, name: string): Promise<string> {
    const path = await this.follow(image, name);
    if (!this.isAllowed(path)) throw outsideFolder(image, name);
    if (path === image) throw damaged({ path }, "it names itself as an extent");
    return path;
  }

  /** By the names that the child has for it, then among the files that were allowed singly, then in the folders. */
  async findParent(child: string, link: ParentLink, peekId: PeekId): Promise<string> {
    let forbidden: string | undefined;
    for (const name of link.names) {
      const path = await this.follow(child, name);
      if (!this.isAllowed(path)) forbidden ??= name;
      else if (await this.exists(path)) return path;
    }
    const fileNames = link.names.map((name) => nameOf(name.replaceAll("\\", "/")));
    for (const path of this.places.filter((place) => place !== child)) {
      const isNamed = fileNames.includes(nameOf(path)) && (await this.exists(path));
      if (link.id ? mayHaveId(path) && (await peekId(path)) === link.id : isNamed) return path;
    }
    const found = link.id && (await this.searchFolders(child, link.id, peekId));
    if (found) return found;
    if (forbidden) throw outsideFolder(child, forbidden);
    const wanted = link.names.length > 0 ? quote(link.names[0]) : `the image with the UUID ${formatUuid(link.id!)}`;
    const remedy =
      link.names.length > 0 ? "Put it back." : "Put it in the same folder, or allow the folder that has it.";
    throw new DiskError("DISK_PARENT_MISSING", `The parent of ${quote(child)}, ${wanted}, is missing. ${remedy}`);
  }

  private async searchFolders(child: string, id: string, peekId: PeekId): Promise<string | undefined> {
    for (const folder of new Set([folderOf(child), ...this.places])) {
      for (const name of (await this.files.list(folder)).filter(mayHaveId).sort()) {
        const path = await this.files.realPath(`${folder.replace(/\/$/, "")}/${name}`);
        if (this.isAllowed(path) && (await peekId(path)) === id) return path;
      }
    }
    return undefined;
  }

  private exists(path: string): Promise<boolean> {
    return this.files.open(path, "read").then(
      (file) => file.close().then(() => true),
      (error: unknown) => !hasCode(error, "DISK_MISSING"),
    );
  }

  private follow(from: string, name: string): Promise<string> {
    if (name.includes("\0")) throw damaged({ path: from }, `it names the file ${quote(name)}`);
    return this.files.realPath(besides(from, name));
  }
}

const mayHaveId = (path: string): boolean => !["raw", "qcow2"].includes(formatOfName(path));

function outsideFolder(image: string, name: string): DiskError {
  const problem = `The image ${quote(image)} refers to ${quote(name)}, which is outside its folder.`;
  return new DiskError("DISK_OUTSIDE_FOLDER", `${problem} If you trust the image, allow that file or its folder.`);
}
