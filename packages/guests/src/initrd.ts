import { concatenate, encodeText } from "./bytes.js";
import { GuestError } from "./errors.js";

/** A file (mode 0o644 unless told), a symbolic link or a directory. The path starts at the guest's root. */
export type InitrdEntry =
  | { path: string; contents: string | Uint8Array; mode?: number }
  | { path: string; linkTarget: string }
  | { path: string; directory: true; mode?: number };

const S_IFDIR = 0o040000;
const S_IFREG = 0o100000;
const S_IFLNK = 0o120000;
const PATH_MAX = 4096;
const trailerName = "TRAILER!!!";

function padding(length: number): Uint8Array {
  return new Uint8Array(-length & 3);
}

/** One member in cpio's "newc" format (Linux: Documentation/driver-api/early-userspace/buffer-format.rst). */
function member(name: string, mode: number, data: Uint8Array = new Uint8Array()): Uint8Array[] {
  const nameBytes = encodeText(`${name}\0`);
  // Inode, mode, owner, group, link count, time, size, four device numbers, name size, checksum.
  const fields = [0, mode, 0, 0, 1, 0, data.length, 0, 0, 0, 0, nameBytes.length, 0];
  const header = encodeText(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}`);
  return [header, nameBytes, padding(header.length + nameBytes.length), data, padding(data.length)];
}

function memberOf(name: string, entry: InitrdEntry): Uint8Array[] {
  if ("linkTarget" in entry) return member(name, S_IFLNK | 0o777, encodeText(entry.linkTarget));
  if ("directory" in entry) return member(name, S_IFDIR | ((entry.mode ?? 0o755) & 0o7777));
  const data = typeof entry.contents === "string" ? encodeText(entry.contents) : entry.contents;
  return member(name, S_IFREG | ((entry.mode ?? 0o644) & 0o7777), data);
}

function segmentsOf(path: string): string[] {
  const segments = path.split("/").filter((segment) => segment !== "" && segment !== ".");
  const named = segments.length > 0 && segments[0] !== trailerName && !segments.includes("..");
  if (named && !path.includes("\0") && encodeText(path).length < PATH_MAX) return segments;
  const rule = `It must name a file in under ${PATH_MAX} bytes, without ".." or NUL.`;
  throw new GuestError("GUEST_BAD_ARGUMENT", `${JSON.stringify(path)} cannot be a path in an initrd. ${rule}`);
}

/**
 * Returns `initrd`, which may be compressed or empty, followed by an archive of `entries` and their parent
 * directories. Linux unpacks the archives in order, so an entry replaces an earlier one with the same path.
 */
export function appendToInitrd(initrd: Uint8Array, entries: Iterable<InitrdEntry>): Uint8Array {
  const parts = [initrd, padding(initrd.length)];
  const written = new Set<string>();
  for (const entry of entries) {
    const segments = segmentsOf(entry.path);
    for (let depth = 1; depth < segments.length; depth++) {
      const parent = segments.slice(0, depth).join("/");
      if (!written.has(parent)) parts.push(...member(parent, S_IFDIR | 0o755));
      written.add(parent);
    }
    const name = segments.join("/");
    written.add(name);
    parts.push(...memberOf(name, entry));
  }
  return concatenate([...parts, ...member(trailerName, 0)]);
}
