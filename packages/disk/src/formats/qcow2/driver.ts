import { decodeText, encodeText, roundUp, SECTOR_SIZE, viewOf } from "../../bytes.js";
import { damaged, DiskError, quote, unsupported } from "../../errors.js";
import { readBytes, type ImageFile } from "../../files.js";
import { SparseLayer } from "../../layers/sparse.js";
import { commitTables, Table } from "../../layers/table.js";
import type { CreateContext, DiskFormat, FormatDriver, Image, ParentLink } from "../format.js";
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
export const qcow2: FormatDriver = { variants: ["dynamic"], maxSize: 2 ** 50, parentFormats: FORMATS, open, create };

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
  const needsRepair = fields.incompatibleFeatures & (FEATURE.dirty | FEATURE.corrupt);
  return {
    variant: "dynamic",
    layer: new SparseLayer(file, roundUp(fields.size, SECTOR_SIZE), map),
    parent: readParentLink(file, fields, await readBytes(file, 0, clusterSize)),
    readOnlyReason: needsRepair ? "it is marked for repair, which `qemu-img check -r all` does" : undefined,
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
  const extensions = new Map<number, Uint8Array>();
  const view = viewOf(firstCluster);
  for (let at = fields.headerLength; at + 8 <= nameOffset && view.getUint32(at) !== EXTENSION.end;) {
    const length = view.getUint32(at + 4);
    extensions.set(view.getUint32(at), firstCluster.subarray(at + 8, at + 8 + length));
    at += 8 + roundUp(length, 8);
  }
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
  if (parent) describeParent(bytes, parent);
  setEntry(viewOf(bytes.subarray(CLUSTER_SIZE)), 0, 2 * CLUSTER_SIZE);
  for (let cluster = 0; cluster < clusterCount; cluster++) viewOf(bytes).setUint16(2 * CLUSTER_SIZE + 2 * cluster, 1);
  await file.write(0, bytes);
  await file.extend(clusterCount * CLUSTER_SIZE);
}

function describeParent(header: Uint8Array, { names, format, sample }: ParentLink): void {
  let at = VERSION_3_LENGTH;
  const addExtension = (type: number, text: string): void => {
    viewOf(header).setUint32(at, type);
    viewOf(header).setUint32(at + 4, text.length);
    header.set(encodeText(text), at + 8);
    at += 8 + roundUp(text.length, 8);
  };
  if (format) addExtension(EXTENSION.parentFormat, QEMU_NAMES[format]);
  if (sample !== undefined) addExtension(EXTENSION.parentSample, String(sample));
  addExtension(EXTENSION.end, "");
  // QEMU takes whatever comes before a colon for a protocol.
  const name = encodeText(/^[^/]{2,}:/.test(names[0]) ? `./${names[0]}` : names[0]);
  if (name.length > MAX_NAME_BYTES) {
    throw new DiskError("DISK_BAD_REQUEST", `The path to the parent has over ${MAX_NAME_BYTES} bytes. Move it nearer.`);
  }
  header.set(name, at);
  HEADER.encode(header, { parentNameOffset: at, parentNameLength: name.length });
}
