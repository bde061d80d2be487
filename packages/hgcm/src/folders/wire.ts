// The structures of the shared folders protocol, as in Linux's fs/vboxsf/shfl_hostintf.h.
import { decodeUtf16, encodeUtf16, viewOf } from "../bytes.js";
import type { HgcmCall } from "../hgcm/service.js";
import { refuse } from "../status.js";
import type { FileChanges, FileFacts, FolderPath, HostFolder } from "./host-folder.js";
import { isPlainName, nameFromBytes, nameToBytes } from "./names.js";

export type Encoding = "utf-8" | "utf-16";

export const FILE_INFO_SIZE = 92;
export const MAX_PATH_BYTES = 4096;
const STRING_HEADER_SIZE = 4;
const FILE_INFO_MODE = 48;
const HAS_UNIX_ATTRIBUTES = 2;
const NO_OWNER = 0xffff_ffff;
const Dos = { READ_ONLY: 0x1_0000, DIRECTORY: 0x10_0000 } as const;
/** In `struct shfl_dirinfo`, after the file's facts and an 8.3 name that is left empty. */
const ENTRY_NAME = 122;
const VOLUME_INFO_SIZE = 40;

/** `struct shfl_string`: the room and the length in bytes, then the text and a NUL. */
export function readString(call: HgcmCall, index: number, encoding: Encoding): string {
  const bytes = call.getBytes(index, STRING_HEADER_SIZE + MAX_PATH_BYTES);
  if (bytes.length < STRING_HEADER_SIZE) refuse("VERR_INVALID_PARAMETER");
  const end = STRING_HEADER_SIZE + viewOf(bytes).getUint16(2, true);
  if (end > call.sizeOf(index)) refuse("VERR_INVALID_PARAMETER");
  if (end > bytes.length) refuse("VERR_FILENAME_TOO_LONG");
  const text = (encoding === "utf-8" ? nameFromBytes : decodeUtf16)(bytes.subarray(STRING_HEADER_SIZE, end));
  return text.includes("\0") ? refuse("VERR_INVALID_NAME") : text;
}

export function encodeString(text: string, encoding: Encoding): Uint8Array {
  const [encoded, nulSize] = encoding === "utf-8" ? [nameToBytes(text), 1] : [encodeUtf16(text), 2];
  const bytes = new Uint8Array(STRING_HEADER_SIZE + encoded.length + nulSize);
  viewOf(bytes).setUint16(0, encoded.length + nulSize, true);
  viewOf(bytes).setUint16(2, encoded.length, true);
  bytes.set(encoded, STRING_HEADER_SIZE);
  return bytes;
}

/** Each `..` is resolved here, by the text alone, and one that would leave the folder is refused. */
export function parsePath(text: string, delimiter: string): FolderPath {
  const path: string[] = [];
  for (const name of text.split(delimiter)) {
    if (name === "" || name === ".") continue;
    if (isPlainName(name)) path.push(name);
    else if (name !== ".." || path.pop() === undefined) refuse("VERR_INVALID_NAME");
  }
  return path;
}

/** `struct shfl_fsobjinfo`. The host's users are not the guest's business. */
export function encodeFileInfo(facts: FileFacts): Uint8Array {
  const bytes = new Uint8Array(FILE_INFO_SIZE);
  const view = viewOf(bytes);
  const { size, blocks, atimeNs, mtimeNs, ctimeNs, birthtimeNs } = facts;
  [size, blocks * 512n, atimeNs, mtimeNs, ctimeNs, birthtimeNs].forEach((value, index) =>
    view.setBigInt64(8 * index, value, true),
  );
  const mode = Number(facts.mode) & 0xffff;
  const dosBits = (mode & 0o222 ? 0 : Dos.READ_ONLY) | ((mode & 0o170000) === 0o040000 ? Dos.DIRECTORY : 0);
  [mode | dosBits, HAS_UNIX_ATTRIBUTES, NO_OWNER, NO_OWNER, Number(facts.nlink)].forEach((value, index) =>
    view.setUint32(FILE_INFO_MODE + 4 * index, value, true),
  );
  view.setBigUint64(72, facts.ino, true);
  return bytes;
}

/** In a `struct shfl_fsobjinfo` from the guest, zero means "not given". Set-user-ID and its like never pass. */
export function decodeFileChanges(info: DataView): FileChanges {
  const mode = info.getUint32(FILE_INFO_MODE, true) & 0xffff;
  return {
    mode: mode === 0 ? undefined : mode & 0o777,
    atimeNs: info.getBigInt64(16, true) || undefined,
    mtimeNs: info.getBigInt64(24, true) || undefined,
  };
}

export function encodeListEntry(name: string, facts: FileFacts, encoding: Encoding): Uint8Array {
  const encodedName = encodeString(name, encoding);
  const bytes = new Uint8Array(ENTRY_NAME + encodedName.length);
  bytes.set(encodeFileInfo(facts));
  bytes.set(encodedName, ENTRY_NAME);
  return bytes;
}

/** `struct shfl_volinfo`. */
export function encodeVolumeInfo(space: ReturnType<HostFolder["space"]>, isReadOnly: boolean): Uint8Array {
  const bytes = new Uint8Array(VOLUME_INFO_SIZE);
  const view = viewOf(bytes);
  const [sectorBytes, serial, maxNameBytes] = [512, 0, 255];
  view.setBigInt64(0, space.totalBytes, true);
  view.setBigInt64(8, space.freeBytes, true);
  [space.blockBytes, sectorBytes, serial, maxNameBytes].forEach((value, index) =>
    view.setUint32(16 + 4 * index, value, true),
  );
  const [isRemote, isCaseSensitive, hasUnicode] = [0, 1, 1];
  bytes.set([isRemote, isCaseSensitive, Number(isReadOnly), hasUnicode], 32);
  return bytes;
}

/** A file's offset or size. */
export function toOffset(value: bigint): number {
  return value > Number.MAX_SAFE_INTEGER ? refuse("VERR_INVALID_PARAMETER") : Number(value);
}
