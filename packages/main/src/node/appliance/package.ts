import { open, realpath, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { badAppliance, quote } from "../../appliance/errors.js";
import { type Checksum, parseManifest } from "../../appliance/manifest.js";
import { memberName, spellingsOf } from "../../appliance/names.js";
import { MAX_XML_BYTES } from "../../xml/parse.js";
import { isInside } from "../store/paths.js";
import { indexArchive } from "./archive.js";
import { contentsOf, type FileRange, wholeFile } from "./file-range.js";

const MAX_MANIFEST_BYTES = 2 ** 20;

type Locate = (name: string) => Promise<FileRange | undefined>;

/** The files of an appliance: those of an archive, or those in a descriptor's folder and below it. */
export class Package {
  private constructor(
    readonly descriptorName: string,
    private readonly locate: Locate,
  ) {}

  static async open(path: string): Promise<Package> {
    const status = await stat(path).catch(() => undefined);
    if (!status?.isFile()) throw badAppliance("There is no such file.");
    if (status.size === 0) throw badAppliance("The file is empty.");
    if (await isXml(path)) {
      const real = await realpath(path);
      return new Package(basename(real), (name) => locateInFolder(dirname(real), name));
    }
    const members = await indexArchive(path);
    // The tar of macOS adds a `._NAME` for each file.
    const descriptor = [...members.keys()].find((name) => /\.ovf$/i.test(name) && !basename(name).startsWith("._"));
    if (!descriptor) throw badAppliance("The archive holds no .ovf file.");
    const folder = descriptor.slice(0, descriptor.lastIndexOf("/") + 1);
    return new Package(descriptor.slice(folder.length), async (name) => members.get(folder + name));
  }

  async find(href: string): Promise<FileRange | undefined> {
    for (const name of spellingsOf(href)) {
      const range = await this.locate(name);
      if (range) return range;
    }
    return undefined;
  }

  async require(href: string): Promise<FileRange> {
    const range = await this.find(href);
    if (!range) throw badAppliance(`Its file ${quote(href)} is missing.`);
    return range;
  }

  async readDescriptor(): Promise<Uint8Array> {
    return readSmall(await this.require(this.descriptorName), MAX_XML_BYTES, "descriptor");
  }

  /** The file that has the descriptor's name and this extension. */
  companion(extension: "mf" | "cert"): Promise<FileRange | undefined> {
    return this.locate(memberName(`${this.descriptorName.replace(/\.[^.]*$/, "")}.${extension}`));
  }

  async readManifest(): Promise<Checksum[]> {
    const range = await this.companion("mf");
    return range ? parseManifest(await readSmall(range, MAX_MANIFEST_BYTES, "manifest")) : [];
  }
}

function readSmall(range: FileRange, maxBytes: number, what: string): Promise<Uint8Array> {
  if (range.size > maxBytes) throw badAppliance(`Its ${what} is larger than the limit of ${maxBytes / 2 ** 20} MiB.`);
  return contentsOf(range);
}

/** By its contents, in UTF-8 or UTF-16. An archive starts with a file's name. */
async function isXml(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(512), 0, 512, 0);
    return (
      /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*</.test(buffer.toString("latin1")) && !buffer.includes("ustar", 257)
    );
  } finally {
    await file.close();
  }
}

/** A box is an archive that another program has unpacked, links and all. */
async function locateInFolder(folder: string, name: string): Promise<FileRange | undefined> {
  const path = await realpath(join(folder, name)).catch(() => undefined);
  if (path === undefined) return undefined;
  if (!isInside(folder, path)) throw badAppliance(`Its file ${quote(name)} is a link that leads out of its folder.`);
  return (await stat(path)).isFile() ? wholeFile(path) : undefined;
}
