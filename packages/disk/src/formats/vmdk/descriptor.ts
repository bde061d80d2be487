import { decodeText, decodeUtf16, encodeText, hasSignature, SECTOR_SIZE, toHex } from "../../bytes.js";
import { damaged, DiskError, quote } from "../../errors.js";
import type { ImageFile } from "../../files.js";
import type { CreateContext } from "../format.js";

export interface Extent {
  readonly access: string;
  readonly size: number;
  readonly type: string;
  readonly fileName: string | undefined;
  readonly offset: number;
}

/** The text that lists a VMDK's files: a file of its own, or a part of the only one. */
export interface Descriptor {
  /** By their names in lower case. */
  readonly settings: ReadonlyMap<string, string>;
  readonly extents: readonly Extent[];
}

export const NO_PARENT = "ffffffff";
const EXTENT_LINE = /^(RW|RDONLY|NOACCESS)\s+(\d{1,13})\s+(\w+)(?:\s+"([^"]*)"(?:\s+(\d{1,13}))?)?/i;

/** People edit descriptors, in any editor. */
function textOf(bytes: Uint8Array): string {
  if (hasSignature(bytes, "\xff\xfe")) return decodeUtf16(bytes.subarray(2), true);
  if (hasSignature(bytes, "\xfe\xff")) return decodeUtf16(bytes.subarray(2), false);
  const end = bytes.indexOf(0);
  return decodeText(end < 0 ? bytes : bytes.subarray(0, end));
}

const linesOf = (bytes: Uint8Array): string[] =>
  textOf(bytes)
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);

export function looksLikeDescriptor(firstSector: Uint8Array): boolean {
  const lines = linesOf(firstSector);
  const firstSetting = lines.find((line) => !line.startsWith("#")) ?? "";
  return /^#\s*Disk Descriptor ?File/i.test(lines[0] ?? "") || /^version\s*=\s*[123]$/i.test(firstSetting);
}

export function parseDescriptor(file: ImageFile, bytes: Uint8Array): Descriptor {
  const settings = new Map<string, string>();
  const extents: Extent[] = [];
  for (const line of linesOf(bytes).filter((text) => !text.startsWith("#"))) {
    const extent = EXTENT_LINE.exec(line);
    const equals = line.indexOf("=");
    if (extent) {
      const [, access, sectors, type, fileName, offset = 0] = extent;
      extents.push({
        access: access.toUpperCase(),
        size: Number(sectors) * SECTOR_SIZE,
        type: type.toUpperCase(),
        fileName,
        offset: Number(offset) * SECTOR_SIZE,
      });
    } else if (equals > 0) {
      const value = line.slice(equals + 1).trim();
      settings.set(line.slice(0, equals).trim().toLowerCase(), value.replace(/^"(.*)"$/, "$1"));
    } else throw damaged(file, `its descriptor has the line ${quote(line.slice(0, 80))}`);
  }
  return { settings, extents };
}

/** Where the digits of the content ID are, so that they can be replaced without moving anything else. */
export function findContentId(bytes: Uint8Array): { offset: number; length: number } | undefined {
  const text = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  const match = /^(CID[ \t]*=[ \t]*)([0-9a-f]{1,8})\b/im.exec(text);
  return match ? { offset: match.index + match[1].length, length: match[2].length } : undefined;
}

export function quoteFileName(name: string): string {
  if (!/["\r\n]/.test(name)) return `"${name}"`;
  throw new DiskError("DISK_BAD_REQUEST", `A VMDK cannot refer to the name ${quote(name)}. Leave out the quotes.`);
}

export function encodeDescriptor(context: CreateContext, createType: string, extent: string): Uint8Array {
  const { size, parent, randomBytes } = context;
  const sectors = size / SECTOR_SIZE;
  const lines = [
    "# Disk DescriptorFile",
    "version=1",
    'encoding="UTF-8"',
    `CID=${toHex(randomBytes(4))}`,
    `parentCID=${parent?.generation ?? NO_PARENT}`,
    `createType="${createType}"`,
    ...(parent ? [`parentFileNameHint=${quoteFileName(parent.names[0])}`] : []),
    "# Extent description", // QEMU counts an extent twice if an empty line precedes it.
    `RW ${sectors} ${extent}`,
    "",
    'ddb.virtualHWVersion = "4"',
    'ddb.adapterType = "ide"',
    `ddb.geometry.cylinders = "${Math.min(Math.floor(sectors / 16 / 63), 16383)}"`,
    'ddb.geometry.heads = "16"',
    'ddb.geometry.sectors = "63"',
    `ddb.uuid.image = "${toHex(randomBytes(16)).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")}"`,
  ];
  return encodeText(`${lines.join("\n")}\n`);
}
