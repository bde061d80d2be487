import { decodeSavedText, encodeText, SECTOR_SIZE, toHex } from "../../bytes.js";
import { badRequest, damaged, quote } from "../../errors.js";
import type { ImageFile } from "../../files.js";
import { formatUuid } from "../../uuid.js";
import type { CreateContext, Label } from "../format.js";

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

/** VMware writes in the host's code page, and names it. One that is not named is taken for the Western one. */
function textOf(bytes: Uint8Array): string {
  const text = decodeSavedText(bytes);
  if (!text.includes("\ufffd")) return text;
  const [, encoding = "UTF-8"] = /^\s*encoding\s*=\s*"([^"]*)"/im.exec(text) ?? [];
  try {
    return new TextDecoder(/^utf-?8$/i.test(encoding) ? "windows-1252" : encoding).decode(bytes).split("\0")[0];
  } catch {
    return text; // A name that was misread is then reported as missing.
  }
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

function quoteFileName(name: string): string {
  if (!/["\r\n]/.test(name)) return `"${name}"`;
  throw badRequest(`A VMDK cannot refer to the name ${quote(name)}. Leave out the quotes.`);
}

export function extentLine(size: number, type: "SPARSE" | "FLAT" | "ZERO", file?: string, offset?: number): string {
  const place = [file && quoteFileName(file), offset === undefined ? undefined : offset / SECTOR_SIZE];
  return ["RW", size / SECTOR_SIZE, type, ...place].filter((word) => word !== undefined).join(" ");
}

export function encodeDescriptor(
  context: Pick<CreateContext, "size" | "id" | "generation" | "parent" | "randomBytes">,
  createType: string,
  extents: readonly string[],
): Uint8Array {
  const lines = [
    "# Disk DescriptorFile",
    "version=1",
    `CID=${context.generation ?? toHex(context.randomBytes(4))}`,
    `parentCID=${NO_PARENT}`,
    `createType="${createType}"`,
    "# Extent description", // QEMU counts an extent twice if an empty line precedes it.
    ...extents,
    "",
    'ddb.virtualHWVersion = "4"',
    'ddb.adapterType = "ide"',
    `ddb.geometry.cylinders = "${Math.min(Math.floor(context.size / SECTOR_SIZE / 16 / 63), 16383)}"`,
    'ddb.geometry.heads = "16"',
    'ddb.geometry.sectors = "63"',
  ];
  return withLabel(encodeText(lines.join("\n")), context);
}

/** A descriptor with the lines of a label in place of its own. VMware goes by names, and VirtualBox by UUIDs. */
export function withLabel(descriptor: Uint8Array, { id, parent }: Label): Uint8Array {
  let lines = textOf(descriptor)
    .trimEnd()
    .split(/\r\n?|\n/);
  const set = (key: string, value: string | undefined): void => {
    lines = lines.filter((line) => line.split("=")[0].trim().toLowerCase() !== key.toLowerCase());
    const at = key.startsWith("ddb.")
      ? lines.length
      : lines.findLastIndex((line) => /^\s*(CID|version)\s*=/i.test(line)) + 1;
    if (value !== undefined) lines.splice(at, 0, `${key}=${value}`);
  };
  set("encoding", '"UTF-8"');
  if (id) set("ddb.uuid.image", `"${formatUuid(id)}"`);
  if (parent) {
    set("parentFileNameHint", parent.names[0] && quoteFileName(parent.names[0]));
    set("parentCID", parent.generation?.length === NO_PARENT.length ? parent.generation : NO_PARENT);
    set("ddb.uuid.parent", parent.id && `"${formatUuid(parent.id)}"`);
  }
  return encodeText(`${lines.join("\n")}\n`);
}
