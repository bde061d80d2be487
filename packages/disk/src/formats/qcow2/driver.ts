import { decodeText, encodeText, roundUp, SECTOR_SIZE, viewOf } from "../../bytes.js";
import { badRequest, damaged, type DiskError, quote, unsupported } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { SparseLayer } from "../../layers/sparse.js";
import { commitTables, Table } from "../../layers/table.js";
import type { CreateContext, DiskFormat, FormatDriver, Image, Label, ParentLink } from "../format.js";
import { Qcow2ClusterMap } from "./cluster-map.js";
import { EXTENSION, FEATURE, HEADER, MAGIC, setEntry, VERSION_2_DEFAULTS, VERSION_3_LENGTH } from "./header.js";
import type { Qcow2Header } from "./header.js";
import { Refcounts } from "./refcounts.js";

const CLUSTER_BITS = 16;
const CLUSTER_SIZE = 2 ** CLUSTER_BITS;
const MAX_NAME_BYTES = 1023;
const QEMU_NAMES: Record<DiskFormat, string> = { raw: "raw", vdi: "vdi", vmdk: "vmdk", vhd: "vpc", qcow2: "qcow2" };
const FORMATS = Object.keys(QEMU_NAMES) as DiskFormat[];

/** QEMU's format, versions 2 and 3. Its internal snapshots are kept as they are. */
export const qcow2: FormatDriver = {
  variants: ["dynamic"],
  maxSize: 2 ** 50,
  clusterSize: CLUSTER_SIZE,
  parentFormats: FORMATS,
  open,
  create,
};

async function open(file: ImageFile): Promise<Image> {
  const header = await Table.load(file, "header", 0, VERSION_3_LENGTH);
  const stored = HEADER.decode(header.bytes);
  const fields = stored.version === 2 ? { ...stored, ...VERSION_2_DEFAULTS } : stored;
  checkHeader(file, fields);
  const clusterSize = 2 ** fields.clusterBits;
  const l1 = await Table.load(file, "L1 table", fields.l1Offset, 8 * fields.l1Count);
  const tableBytes = fields.refcountTableClusters * clusterSize;
  const refcountTable = await Table.load(file, "refcount table", fields.refcountTableOffset, tableBytes);
  const map = new Qcow2ClusterMap(file, clusterSize, l1, new Refcounts(file, fields, header, refcountTable));
  await map.check();
  const firstCluster = await readBytes(file, 0, clusterSize);
  const needsRepair = fields.incompatibleFeatures & (FEATURE.dirty | FEATURE.corrupt);
  return {
    variant: "dynamic",
    layer: new SparseLayer(file, roundUp(fields.size, SECTOR_SIZE), map),
    parent: readParentLink(file, fields, firstCluster),
    readOnlyReason: needsRepair ? "it is marked for repair, which `qemu-img check -r all` does" : undefined,
    noCopyReason: fields.snapshotCount > 0 ? "its internal snapshots would be lost" : undefined,
    async relabel({ parent }: Label): Promise<void> {
      if (!parent) return;
      const end = describeParent(firstCluster, fields.headerLength, parent);
      await file.write(0, firstCluster.subarray(0, roundUp(end, SECTOR_SIZE)));
      await file.flush();
    },
    /** These features, such as dirty bitmaps, go stale when a program that does not know them writes. */
    async beginWriting(): Promise<void> {
      if (fields.autoclearFeatures === 0) return;
      HEADER.encode(header.bytes, { autoclearFeatures: 0 });
      header.edit();
      await commitTables(file, [header]);
    },
  };
}

function checkHeader(file: ImageFile, fields: Qcow2Header): void {
  const { version, clusterBits, incompatibleFeatures: features } = fields;
  if (fields.magic !== MAGIC) throw damaged(file, "it has no qcow2 signature");
  if (version !== 2 && version !== 3) throw unsupported(file, `a qcow image of version ${version}`);
  const refuse = (what: string): DiskError =>
    unsupported(file, `a qcow2 image with ${what}`, "Make a plain copy of it with `qemu-img convert -O qcow2`.");
  if (fields.encryption !== 0) throw refuse("encryption");
  if (features >= 2 * FEATURE.subclusters) throw refuse(`unknown features (0x${features.toString(16)})`);
  if (features & FEATURE.externalData) throw refuse("an external data file");
  if (features & FEATURE.compressionType) throw refuse("zstd compression");
  if (features & FEATURE.subclusters) throw refuse("extended L2 entries");
  if (clusterBits < 9 || clusterBits > 21) throw damaged(file, `its clusters have 2^${clusterBits} bytes`);
  if (fields.refcountOrder > 6 || fields.refcountTableClusters === 0) throw damaged(file, "its refcounts are unusable");
  if (fields.size > fields.l1Count * 2 ** (2 * clusterBits - 3)) throw damaged(file, "its L1 table is too short");
}

function readParentLink(file: ImageFile, fields: Qcow2Header, firstCluster: Uint8Array): ParentLink | undefined {
  const { parentNameOffset: nameOffset, parentNameLength: nameLength } = fields;
  if (nameOffset === 0 || nameLength === 0) return undefined;
  if (nameLength > MAX_NAME_BYTES || nameOffset + nameLength > firstCluster.length) {
    throw damaged(file, "its parent's name lies outside the header");
  }
  const extensions = readExtensions(firstCluster.subarray(0, nameOffset), fields.headerLength);
  const formatName = decodeText(extensions.get(EXTENSION.parentFormat) ?? new Uint8Array());
  const format = FORMATS.find((known) => QEMU_NAMES[known] === formatName);
  if (formatName && !format) throw unsupported(file, `an overlay on an image of the format ${quote(formatName)}`);
  const sample = extensions.get(EXTENSION.parentSample);
  const names = [decodeText(firstCluster.subarray(nameOffset, nameOffset + nameLength))];
  return { names, format, sample: sample && Number(decodeText(sample)) };
}

/** The clusters of a new image are: the header, the refcount table, its one block, and the L1 table. */
async function create(file: ImageFile, { size, parent }: CreateContext): Promise<void> {
  const l1Count = Math.ceil(size / (CLUSTER_SIZE * (CLUSTER_SIZE / 8)));
  const clusterCount = 3 + Math.ceil((8 * l1Count) / CLUSTER_SIZE);
  const bytes = HEADER.encode(new Uint8Array(3 * CLUSTER_SIZE), {
    magic: MAGIC,
    version: 3,
    clusterBits: CLUSTER_BITS,
    size,
    l1Count,
    l1Offset: 3 * CLUSTER_SIZE,
    refcountTableOffset: CLUSTER_SIZE,
    refcountTableClusters: 1,
    refcountOrder: 4,
    headerLength: VERSION_3_LENGTH,
  });
  if (parent) describeParent(bytes.subarray(0, CLUSTER_SIZE), VERSION_3_LENGTH, parent);
  setEntry(viewOf(bytes.subarray(CLUSTER_SIZE)), 0, 2 * CLUSTER_SIZE);
  for (let cluster = 0; cluster < clusterCount; cluster++) viewOf(bytes).setUint16(2 * CLUSTER_SIZE + 2 * cluster, 1);
  await file.write(0, bytes);
  await file.extend(clusterCount * CLUSTER_SIZE);
}

/** Keeps the extensions that are not about the parent. @returns Where the name ends. */
function describeParent(cluster: Uint8Array, headerLength: number, { names, format, sample }: ParentLink): number {
  const oldEnd = HEADER.decode(cluster).parentNameOffset;
  const extensions = readExtensions(cluster.slice(0, oldEnd), headerLength);
  for (const type of [EXTENSION.parentFormat, EXTENSION.parentSample]) extensions.delete(type);
  if (format) extensions.set(EXTENSION.parentFormat, encodeText(QEMU_NAMES[format]));
  if (sample !== undefined) extensions.set(EXTENSION.parentSample, encodeText(String(sample)));
  extensions.set(EXTENSION.end, new Uint8Array());
  // QEMU takes whatever comes before a colon for a protocol.
  const name = encodeText(/^[^/]{2,}:/.test(names[0]) ? `./${names[0]}` : names[0]);
  const nameOffset = [...extensions.values()].reduce((sum, { length }) => sum + 8 + roundUp(length, 8), headerLength);
  const room = Math.min(MAX_NAME_BYTES, cluster.length - nameOffset);
  if (name.length > room) throw badRequest(`The path to the parent has over ${room} bytes. Move it nearer.`);

  let at = headerLength;
  cluster.fill(0, at);
  for (const [type, data] of extensions) {
    viewOf(cluster).setUint32(at, type);
    viewOf(cluster).setUint32(at + 4, data.length);
    cluster.set(data, at + 8);
    at += 8 + roundUp(data.length, 8);
  }
  cluster.set(name, nameOffset);
  HEADER.encode(cluster, { parentNameOffset: nameOffset, parentNameLength: name.length });
  return nameOffset + name.length;
}

function readExtensions(header: Uint8Array, start: number): Map<number, Uint8Array> {
  const extensions = new Map<number, Uint8Array>();
  const view = viewOf(header);
  for (let at = start; at + 8 <= header.length && view.getUint32(at) !== EXTENSION.end;) {
    const length = view.getUint32(at + 4);
    extensions.set(view.getUint32(at), header.subarray(at + 8, at + 8 + length));
    at += 8 + roundUp(length, 8);
  }
  return extensions;
}
