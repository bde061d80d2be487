import { hasSignature, latin1, MIB, SECTOR_SIZE, toHex } from "../../bytes.js";
import { badRequest, damaged, quote, unsupported } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { flatLayer } from "../../layers/flat.js";
import { JoinedLayer } from "../../layers/joined.js";
import type { Layer } from "../../layers/layer.js";
import { SparseLayer } from "../../layers/sparse.js";
import { commitTables, Table } from "../../layers/table.js";
import { idOfUuid } from "../../uuid.js";
import type { CreateContext, DiskVariant, FormatDriver, Image, Label, OpenContext, ParentLink } from "../format.js";
import { encodeDescriptor, extentLine, findContentId, NO_PARENT, parseDescriptor, withLabel } from "./descriptor.js";
import type { Descriptor, Extent } from "./descriptor.js";
import { VmdkGrainMap } from "./grain-map.js";
import { FLAG, GRAIN_BYTES, MAGIC, type VmdkHeader } from "./header.js";
import { createSparseExtent, readSparseHeader } from "./sparse-extent.js";

const MAX_DESCRIPTOR_BYTES = MIB;
const MAX_EXTENTS = 4096;

/** VMware's format: a descriptor, and one or more extents that are flat or sparse. */
export const vmdk: FormatDriver = {
  variants: ["dynamic", "fixed", "stream"],
  maxSize: 2040 * 2 ** 30,
  clusterSize: GRAIN_BYTES,
  parentFormats: ["vmdk"],
  open,
  create,
};

interface OpenExtent {
  readonly layer: Layer;
  readonly variant: DiskVariant;
  readonly isReadOnly?: boolean;
  /** Its file, if that is not the descriptor's. */
  readonly path?: string;
}

async function open(file: ImageFile, context: OpenContext): Promise<Image> {
  const header = hasSignature(await readBytes(file, 0, 4), MAGIC) ? await readSparseHeader(file) : undefined;
  const length = header ? header.descriptorSize * SECTOR_SIZE : file.size;
  if (length > MAX_DESCRIPTOR_BYTES) throw damaged(file, `its descriptor has ${length} bytes`);
  const text = await Table.load(file, "descriptor", (header?.descriptorOffset ?? 0) * SECTOR_SIZE, length);
  const descriptor = parseDescriptor(file, text.bytes);
  if (descriptor.extents.length > MAX_EXTENTS) throw damaged(file, `it has over ${MAX_EXTENTS} extents`);
  if (descriptor.extents.length === 0) {
    if (!header) throw damaged(file, "its descriptor lists no extent");
    throw unsupported(file, "one extent of a split VMDK, without its descriptor", "Name the descriptor file instead.");
  }

  // A file that holds its descriptor is its own extent, whatever it has been renamed to.
  const extents = header ? [await openSparse(file, header, header.capacity * SECTOR_SIZE)] : [];
  const isHostDrive = /^(full|partitioned)Device$/i.test(descriptor.settings.get("createtype") ?? "");
  for (const extent of header ? [] : descriptor.extents) {
    if (extent.type !== "ZERO") extents.push(await openExtent(file, extent, context));
    // Only a partition that the guest was not given is meant to lose what is written to it.
    else extents.push({ layer: zeroLayer(extent.size), variant: "fixed", isReadOnly: !isHostDrive });
  }
  const paths = [...new Set(extents.flatMap(({ path }) => path ?? []))];
  // A flat extent under another kind of name is a file that the image only refers to.
  const isSparse = (path: string): boolean => extents.some((one) => one.path === path && one.variant !== "fixed");
  const extentPaths = paths.filter((path) => isSparse(path) || (isHostDrive ? /-pt\.vmdk$/i : /\.vmdk$/i).test(path));
  const variant = extents.find((extent) => extent.variant === "stream")?.variant ?? extents[0].variant;
  const readOnlyExtent = extents.some((extent) => extent.isReadOnly) ? "an extent of it is read-only" : undefined;
  return {
    layer: new JoinedLayer(extents.map(({ layer }) => layer)),
    variant,
    id: uuidOf(descriptor, "ddb.uuid.image"),
    get generation(): string | undefined {
      return contentIdOf(parseDescriptor(file, text.bytes), "cid");
    },
    parent: parentOf(file, descriptor),
    readOnlyReason: variant === "stream" ? "it is a stream-optimised VMDK" : readOnlyExtent,
    noCopyReason: isHostDrive || extentPaths.length < paths.length ? "it stands for a drive or a raw file" : undefined,
    extentPaths,
    async relabel(label: Label): Promise<void> {
      const changed = withLabel(text.bytes, label);
      if (header && changed.length > length) throw badRequest(`The descriptor of ${quote(file.path)} is full.`);
      // A file of its own cannot shrink, so it is filled with empty lines.
      const padded = new Uint8Array(Math.max(length, changed.length)).fill(header ? 0 : 0x0a);
      padded.set(changed);
      await file.write(text.offset, padded);
      await file.flush();
    },
    async beginWriting(): Promise<void> {
      const digits = findContentId(text.bytes);
      if (!digits) return;
      text.bytes.set(latin1(toHex(context.randomBytes(4)).slice(0, digits.length)), digits.offset);
      text.edit(digits.offset, digits.length);
      await commitTables(file, [text]);
    },
  };
}

async function openExtent(descriptorFile: ImageFile, extent: Extent, context: OpenContext): Promise<OpenExtent> {
  const { type, size, offset, fileName } = extent;
  if (!["FLAT", "VMFS", "SPARSE"].includes(type)) throw unsupported(descriptorFile, `a VMDK with a ${type} extent`);
  if (!fileName) throw damaged(descriptorFile, "an extent has no file name");
  const file = await context.openPart(fileName);
  const place = { path: file.path, isReadOnly: extent.access !== "RW" };
  if (type === "SPARSE") return { ...(await openSparse(file, await readSparseHeader(file), size)), ...place };
  if (offset + size > file.size) throw damaged(file, `it holds ${file.size} of its ${offset + size} bytes`);
  return { layer: flatLayer(file, size, offset), variant: "fixed", ...place };
}

async function openSparse(file: ImageFile, header: VmdkHeader, size: number): Promise<OpenExtent> {
  if (size > header.capacity * SECTOR_SIZE) throw damaged(file, "it is smaller than its descriptor says");
  const layer = new SparseLayer(file, size, await VmdkGrainMap.open(file, header));
  return { layer, variant: header.flags & FLAG.compressed ? "stream" : "dynamic" };
}

function zeroLayer(size: number): Layer {
  return {
    size,
    read: async (_offset, target) => void target.fill(0),
    write: async () => undefined,
    holdsData: async () => false,
    flush: async () => undefined,
  };
}

const contentIdOf = ({ settings }: Descriptor, key: string): string | undefined =>
  settings.get(key)?.toLowerCase().padStart(8, "0");

const uuidOf = ({ settings }: Descriptor, key: string): string | undefined => idOfUuid(settings.get(key) ?? "");

/** VMware names the parent's file. VirtualBox gives its UUID. */
function parentOf(file: ImageFile, descriptor: Descriptor): ParentLink | undefined {
  const name = descriptor.settings.get("parentfilenamehint");
  const contentId = contentIdOf(descriptor, "parentcid") ?? NO_PARENT;
  const id = uuidOf(descriptor, "ddb.uuid.parent");
  if (name) return { names: [name], id, generation: contentId === NO_PARENT ? undefined : contentId };
  if (id) return { names: [], id };
  if (contentId !== NO_PARENT && Number(contentId) !== 0) throw damaged(file, "it has a parent but does not name it");
  return undefined;
}

async function create(file: ImageFile, context: CreateContext): Promise<void> {
  const { name, size } = context;
  if (context.variant === "dynamic") {
    const descriptor = encodeDescriptor(context, "monolithicSparse", [extentLine(size, "SPARSE", name)]);
    return createSparseExtent(file, size, descriptor);
  }
  const stem = name.replace(/\.vmdk$/i, "");
  let flatName = `${stem}-flat.vmdk`;
  // The image that this one is to replace still has its extent.
  for (let count = 2; context.takenNames.includes(flatName); count++) flatName = `${stem}-${count}-flat.vmdk`;
  await file.write(0, encodeDescriptor(context, "monolithicFlat", [extentLine(size, "FLAT", flatName, 0)]));
  await (await context.createPart(flatName)).extend(size);
}
