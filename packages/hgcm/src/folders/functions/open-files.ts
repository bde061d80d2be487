// What the guest does with a handle.
import { viewOf } from "../../bytes.js";
import type { HgcmCall } from "../../hgcm/service.js";
import { refuse } from "../../status.js";
import type { FolderClient } from "../client.js";
import { pathOf } from "../handles.js";
import type { FileFacts, HostFolderFile } from "../host-folder.js";
import { decodeFileChanges, encodeFileInfo, encodeVolumeInfo, FILE_INFO_SIZE, toOffset } from "../wire.js";

const Information = { GET_FILE: 0x8, GET_VOLUME: 0x10, SET_SIZE: 0x5, SET_FILE: 0x9 } as const;

export function close(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "u64");
  const handle = client.handleOf(call);
  if (client.listing?.handle === handle) client.listing = undefined;
  client.handles.close(handle);
}

export function read(client: FolderClient, call: HgcmCall): void {
  const count = takeByteCount(call);
  const bytes = client.handles.readAhead.read(fileFor("reads", client, call), toOffset(call.getU64(2)), count);
  call.setBytes(4, bytes);
  call.setU32(3, bytes.length);
}

export function write(client: FolderClient, call: HgcmCall): void {
  const bytes = call.getBytes(4, takeByteCount(call));
  call.setU32(3, fileFor("writes", client, call).write(bytes, toOffset(call.getU64(2))));
}

export function flush(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "u64");
  client.handles.fileOf(client.handleOf(call)).flush();
}

/** A root, a handle, what to get or set, a size, and the structure. */
export function information(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "u64", "u32", "u32", "buffer");
  const share = client.shareOf(call);
  const what = call.getU32(2);
  const bytes =
    what === Information.GET_VOLUME
      ? encodeVolumeInfo(share.files.space(), share.settings.readOnly ?? false)
      : encodeFileInfo(fileInformation(client, call, what));
  call.setBytes(4, bytes);
  call.setU32(3, bytes.length);
}

function fileInformation(client: FolderClient, call: HgcmCall, what: number): FileFacts {
  if (call.sizeOf(4) < FILE_INFO_SIZE) refuse("VERR_INVALID_PARAMETER");
  const given = viewOf(call.getBytes(4, FILE_INFO_SIZE));
  const share = client.shareOf(call);
  const handle = client.handleOf(call);
  const file = handle.access && client.handles.fileOf(handle);
  if (what === Information.SET_SIZE) {
    fileFor("writes", client, call).truncate(toOffset(given.getBigUint64(0, true)));
  } else if (what === Information.SET_FILE) {
    const files = share.writableFiles;
    if (file) file.change(decodeFileChanges(given));
    else files.change(pathOf(handle), decodeFileChanges(given));
  } else if (what !== Information.GET_FILE) {
    refuse("VERR_INVALID_PARAMETER");
  }
  return file?.stat() ?? share.files.stat(pathOf(handle)) ?? refuse("VERR_FILE_NOT_FOUND");
}

/** A root, a handle, an offset, a count of bytes, and their buffer. After a failure, the count is 0. */
function takeByteCount(call: HgcmCall): number {
  call.expect("u32", "u64", "u64", "u32", "buffer");
  const count = call.getU32(3);
  call.setU32(3, 0);
  return count > call.sizeOf(4) ? refuse("VERR_INVALID_PARAMETER") : count;
}

function fileFor(use: "reads" | "writes", client: FolderClient, call: HgcmCall): HostFolderFile {
  const handle = client.handleOf(call);
  if (use === "writes" && client.shareOf(call).settings.readOnly) refuse("VERR_WRITE_PROTECT");
  return handle.access?.[use] ? client.handles.fileOf(handle) : refuse("VERR_ACCESS_DENIED");
}
