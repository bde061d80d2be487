// What the guest does with a path alone.
import type { HgcmCall } from "../../hgcm/service.js";
import { refuse } from "../../status.js";
import type { FolderClient } from "../client.js";
import type { FolderPath } from "../host-folder.js";
import { nameToBytes } from "../names.js";
import { encodeFileInfo, FILE_INFO_SIZE } from "../wire.js";

const REMOVE_FOLDER = 2;
const RENAME_MAY_REPLACE = 4;

export function remove(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "u32");
  const path = innerPathAt(client, call, 1);
  client.shareOf(call).writableFiles.remove(path, call.getU32(2) & REMOVE_FOLDER ? "folder" : "file");
  client.handles.noteMove(call.getU32(0), path);
}

export function rename(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "buffer", "u32");
  const files = client.shareOf(call).writableFiles;
  const [from, to] = [innerPathAt(client, call, 1), innerPathAt(client, call, 2)];
  if (from.join("/") === to.join("/")) return void (files.stat(from) ?? refuse("VERR_FILE_NOT_FOUND"));
  if (!(call.getU32(3) & RENAME_MAY_REPLACE) && files.stat(to)) refuse("VERR_ALREADY_EXISTS");
  files.rename(from, to);
  client.handles.noteMove(call.getU32(0), to);
  client.handles.noteMove(call.getU32(0), from, to);
}

export function readLink(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "buffer");
  call.setBytes(2, nameToBytes(`${client.shareOf(call).files.readLink(client.pathAt(call, 1))}\0`));
}

/** The target is only text. The guest resolves it in its own tree of files. */
export function makeLink(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "buffer", "buffer");
  if (call.sizeOf(3) < FILE_INFO_SIZE) refuse("VERR_INVALID_PARAMETER");
  const { writableFiles: files, mayMakeLinks } = client.shareOf(call);
  if (!mayMakeLinks) refuse("VERR_WRITE_PROTECT");
  const path = innerPathAt(client, call, 1);
  files.makeLink(path, client.textAt(call, 2));
  call.setBytes(3, encodeFileInfo(files.stat(path) ?? refuse("VERR_FILE_NOT_FOUND")));
}

/** The shared folder's own name belongs to its parent, which is not shared. */
function innerPathAt(client: FolderClient, call: HgcmCall, index: number): FolderPath {
  const path = client.pathAt(call, index);
  return path.length > 0 ? path : refuse("VERR_ACCESS_DENIED");
}
