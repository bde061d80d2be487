import { ImageDisk } from "../disk.js";
import { badRequest, quote } from "../errors.js";
import { randomBytesOf, type DiskFiles } from "../files.js";
import type { Label, ParentLink } from "../formats/format.js";
import { openAlone, openImageDisk } from "../open.js";
import { chooseId } from "../uuid.js";
import { linkTo, type ChangeOptions } from "./rewrite.js";

/** Gives an image another UUID, by default a random one. Its children need {@link setDiskParent} afterwards. */
export async function setDiskUuid(
  files: DiskFiles,
  path: string,
  options: ChangeOptions & { readonly uuid?: string } = {},
): Promise<void> {
  await relabel(files, path, options, (disk) => {
    if (!["vdi", "vmdk", "vhd"].includes(disk.format)) throw badRequest(`A ${disk.format} image has no UUID.`);
    return { id: chooseId(options.uuid, randomBytesOf(files)) };
  });
}

/** Makes a differencing image refer to `parent`, which must read as its old parent did. That one need not exist. */
export async function setDiskParent(
  files: DiskFiles,
  path: string,
  options: ChangeOptions & { readonly parent: string },
): Promise<void> {
  const { allowFolders, key } = options;
  const child = await files.realPath(path);
  const parent = await openImageDisk(files, options.parent, { allowFolders, key });
  await parent.close();
  if (parent.chain.some((ancestor) => ancestor.path === child)) {
    throw badRequest(`${quote(child)} cannot descend from ${quote(parent.path)}, which would make a loop.`);
  }
  await relink(files, child, linkTo(child, parent), options);
}

export function relink(files: DiskFiles, path: string, link: ParentLink, options: ChangeOptions): Promise<void> {
  return relabel(files, path, options, ({ format, image }) => {
    if (!image.parent) throw badRequest(`${quote(path)} is not a differencing image, so it has no parent.`);
    if (link.id === undefined && (format === "vdi" || format === "vhd")) {
      throw badRequest(`A ${format} image knows its parent by a UUID, and ${quote(link.names[0])} has none.`);
    }
    return { parent: link };
  });
}

async function relabel(
  files: DiskFiles,
  path: string,
  { allowFolders }: ChangeOptions,
  labelFor: (disk: ImageDisk) => Label,
): Promise<void> {
  const disk = new ImageDisk(await openAlone(files, path, { access: "write", allowFolders }));
  try {
    const label = labelFor(disk);
    await disk.image.relabel?.(label);
  } finally {
    await disk.close();
  }
}
