import { hasSignature, latin1, MIB, SECTOR_SIZE, toHex } from "../../bytes.js";
import { damaged, unsupported } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { flatLayer } from "../../layers/flat.js";
import { JoinedLayer } from "../../layers/joined.js";
import type { Layer } from "../../layers/layer.js";
import { SparseLayer } from "../../layers/sparse.js";
import { commitTables, Table } from "../../layers/table.js";
import { nameOf } from "../../paths.js";
import type { CreateContext, DiskVariant, FormatDriver, Image, OpenContext, ParentLink } from "../format.js";
import { encodeDescriptor, findContentId, NO_PARENT, parseDescriptor, quoteFileName } from "./descriptor.js";
import type { Descriptor, Extent } from "./descriptor.js";
import { VmdkGrainMap } from "./grain-map.js";
import { FLAG, MAGIC, type VmdkHeader } from "./header.js";
import { createSparseExtent, readSparseHeader } from "./sparse-extent.js";

const MAX_DESCRIPTOR_BYTES = MIB;
const MAX_EXTENTS = 4096;

/** VMware's format: a descriptor, and one or more extents that are flat or sparse. */
export const vmdk: FormatDriver = {
  variants: ["dynamic", "fixed", "stream"],
  maxSize: 2040 * 2 ** 30,
  parentFormats: ["vmdk"],
  open,
  create,
};

interface OpenExtent {
  readonly layer: Layer;
  readonly variant: DiskVariant;
  readonly isReadOnly?: boolean;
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
  for (const extent of header ? [] : descriptor.extents) extents.push(await openExtent(file, extent, context));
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
  if (type === "ZERO") return { layer: zeroLayer(size), variant: "fixed", isReadOnly: true };
  if (!["FLAT", "VMFS", "SPARSE"].includes(type)) throw unsupported(descriptorFile, `a VMDK with a ${type} extent`);
  if (!fileName) throw damaged(descriptorFile, "an extent has no file name");
  const file = await context.openPart(fileName);
  const isReadOnly = extent.access !== "RW";
  if (type === "SPARSE") return { ...(await openSparse(file, await readSparseHeader(file), size)), isReadOnly };
  if (offset + size > file.size) throw damaged(file, `it holds ${file.size} of its ${offset + size} bytes`);
  return { layer: flatLayer(file, size, offset), variant: "fixed", isReadOnly };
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
    write: () => Promise.reject(new TypeError("An image with a ZERO extent is opened read-only.")),
    holdsData: async () => false,
    flush: async () => undefined,
  };
}

const contentIdOf = ({ settings }: Descriptor, key: string): string | undefined =>
  settings.get(key)?.toLowerCase().padStart(8, "0");

/** In the byte order of a VDI's, whose first three fields are little-endian: VirtualBox mixes the formats in a chain. */
function uuidOf({ settings }: Descriptor, key: string): string | undefined {
  const fields = settings.get(key)?.toLowerCase().split("-") ?? [];
  const hex = fields.map((field, i) => (i < 3 ? field.match(/../g)?.reverse().join("") : field)).join("");
  return /[^0]/.test(hex) ? hex : undefined;
}

/** VMware names the parent's file. VirtualBox gives its UUID. */
function parentOf(file: ImageFile, descriptor: Descriptor): ParentLink | undefined {
  const name = descriptor.settings.get("parentfilenamehint");
  const contentId = contentIdOf(descriptor, "parentcid") ?? NO_PARENT;
  if (name) return { names: [name], generation: contentId === NO_PARENT ? undefined : contentId };
  const id = uuidOf(descriptor, "ddb.uuid.parent");
  if (id) return { names: [], id };
  if (contentId !== NO_PARENT && Number(contentId) !== 0) throw damaged(file, "it has a parent but does not name it");
  return undefined;
}

async function create(file: ImageFile, context: CreateContext): Promise<void> {
  const name = nameOf(file.path);
  if (context.variant === "dynamic") {
    const descriptor = encodeDescriptor(context, "monolithicSparse", `SPARSE ${quoteFileName(name)}`);
    return createSparseExtent(file, context.size, descriptor);
  }
  const flatName = `${name.replace(/\.vmdk$/i, "")}-flat.vmdk`;
  await file.write(0, encodeDescriptor(context, "monolithicFlat", `FLAT ${quoteFileName(flatName)} 0`));
  await (await context.createPart(flatName)).extend(context.size);
}
