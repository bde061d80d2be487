import { createHash } from "node:crypto";
import { FINAL_PASS, type SavedStateHeader } from "@vm/ssm";
import { chunksOf, withState } from "./files.js";

export interface InspectedUnit {
  name: string;
  instance: number;
  version: number;
  pass: number;
  length: number;
  sha256: string;
}

export interface Inspection {
  header: SavedStateHeader;
  fileSize: number;
  units: InspectedUnit[];
}

export function inspect(path: string): Promise<Inspection> {
  return withState(path, async (reader) => {
    const units: InspectedUnit[] = [];
    for await (const unit of reader.units()) {
      const hash = createHash("sha256");
      for await (const chunk of chunksOf(unit)) hash.update(chunk);
      const { name, instance, version, pass, position } = unit;
      units.push({ name, instance, version, pass, length: position, sha256: hash.digest("hex") });
    }
    return { header: reader.header, fileSize: reader.offset, units };
  });
}

/** Names come from the file, so nothing in them may reach a terminal as a control character. */
export function escapeNonAscii(text: string, keep = ""): string {
  return text.replace(/[^ -~]/g, (character) =>
    keep.includes(character) ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function passName(pass: number): string {
  return pass === FINAL_PASS ? "final" : String(pass);
}

/** The same text as the independent reader, savcheck.py, prints. */
export function toJson({ header, fileSize, units }: Inspection): string {
  const { format, build, unitCount, flags, maxRecordBytes, crc } = header;
  const headerJson = {
    verMajor: build?.major,
    verMinor: build?.minor,
    verBuild: build?.build,
    svnRev: build?.revision,
    hostBits: build?.hostBits,
    gcPhysSize: build?.guestAddressSize,
    gcPtrSize: build?.guestPointerSize,
    unitCount,
    flags,
    maxDecompressed: maxRecordBytes,
    crc,
  };
  return escapeNonAscii(JSON.stringify({ format, fileSize, header: headerJson, units }, null, 2), "\n");
}

export function toTable({ header, fileSize, units }: Inspection): string {
  const { build } = header;
  const release = build ? ` ${build.major}.${build.minor}.${build.build} r${build.revision}` : "";
  const writer = header.writtenByVirtualBox ? `VirtualBox${release}` : "@vm/ssm";
  const headings = ["Unit", "Instance", "Version", "Pass", "Bytes", "SHA-256"];
  const rows = [headings];
  for (const { name, instance, version, pass, length, sha256 } of units) {
    rows.push([escapeNonAscii(name), `${instance}`, `${version}`, passName(pass), `${length}`, sha256.slice(0, 16)]);
  }
  const widths = headings.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const align = (cell: string, column: number): string => cell[column === 0 ? "padEnd" : "padStart"](widths[column]);
  const title = `Format ${header.format}${header.live ? ", live" : ""}, ${fileSize} bytes, written by ${writer}`;
  return [title, "", ...rows.map((row) => row.map(align).join("  "))].join("\n");
}
