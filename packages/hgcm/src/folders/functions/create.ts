// `SHFL_FN_CREATE`, which looks up, opens and makes files and folders.
import { viewOf } from "../../bytes.js";
import type { HgcmCall } from "../../hgcm/service.js";
import { refuse } from "../../status.js";
import type { FolderClient } from "../client.js";
import { codeOf } from "../host-errors.js";
import { kindOf, type FileAccess, type FileFacts, type FolderPath, type HostFolderFile } from "../host-folder.js";
import type { Share } from "../shares.js";
import { decodeFileChanges, encodeFileInfo, FILE_INFO_SIZE } from "../wire.js";

// `struct shfl_createparms`: the handle, the result, the flags and a file's facts.
const RESULT = 8;
const FLAGS = 12;
const INFO = 16;
const NO_HANDLE = -1;

const Result = { PATH_NOT_FOUND: 1, FILE_NOT_FOUND: 2, FILE_EXISTS: 3, FILE_CREATED: 4, FILE_REPLACED: 5 } as const;
const Flag = { LOOKUP: 1, OPEN_PARENT: 2, DIRECTORY: 4, READ: 0x1000, WRITE: 0x2000, APPEND: 0x4_0000 } as const;
const IF_EXISTS = ["open", "fail", "empty", "empty"] as const;
const IF_NEW = ["create", "fail"] as const;

interface Wish {
  readonly share: Share;
  readonly path: FolderPath;
  readonly flags: number;
  readonly mode: number | undefined;
}

interface Outcome {
  readonly result: number;
  readonly facts?: FileFacts;
  /** Present if the guest gets a handle. */
  readonly opened?: { readonly access?: FileAccess; readonly file?: HostFolderFile };
}

export function create(client: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "buffer");
  if (call.sizeOf(2) < INFO + FILE_INFO_SIZE) refuse("VERR_INVALID_PARAMETER");
  const bytes = call.getBytes(2, INFO + FILE_INFO_SIZE);
  const view = viewOf(bytes);
  const flags = view.getUint32(FLAGS, true);
  const named = client.pathAt(call, 1);
  const path = (flags & (Flag.LOOKUP | Flag.OPEN_PARENT)) === Flag.OPEN_PARENT ? named.slice(0, -1) : named;
  const { mode } = decodeFileChanges(viewOf(bytes.subarray(INFO)));
  if (!(flags & Flag.LOOKUP)) client.handles.checkRoom();

  const { result, facts, opened } = fulfil({ share: client.shareOf(call), path, flags, mode });
  const id = opened ? client.handles.add({ owner: client, root: call.getU32(0), path, ...opened }) : NO_HANDLE;
  view.setBigInt64(0, BigInt(id), true);
  view.setUint32(RESULT, result, true);
  if (facts) bytes.set(encodeFileInfo(facts), INFO);
  call.setBytes(2, bytes);
}

function fulfil(wish: Wish): Outcome {
  let facts: FileFacts | undefined;
  try {
    facts = wish.share.files.stat(wish.path);
  } catch (error) {
    if (codeOf(error) === "ENOTDIR") return { result: Result.PATH_NOT_FOUND };
    throw error;
  }
  if (wish.flags & Flag.LOOKUP) return { result: facts ? Result.FILE_EXISTS : Result.FILE_NOT_FOUND, facts };
  return facts ? openExisting(wish, facts) : makeNew(wish);
}

function openExisting({ share, path, flags }: Wish, facts: FileFacts): Outcome {
  const action = IF_EXISTS[(flags >> 4) & 15] ?? refuse("VERR_INVALID_PARAMETER");
  const kind = kindOf(facts);
  const exists = { result: Result.FILE_EXISTS, facts };
  if (action === "fail" || (kind === "folder" && action === "empty")) return exists;
  if (flags & Flag.DIRECTORY && kind !== "folder") refuse("VERR_NOT_A_DIRECTORY");
  const access = accessOf(flags);
  const wantsContents = access.reads || access.writes || action === "empty";
  if (kind === "folder" || !wantsContents) return { ...exists, opened: {} };

  const writes = access.writes || action === "empty";
  const file = (writes ? share.writableFiles : share.files).open(path, { ...access, writes });
  return orClose(file, () => {
    if (action === "open") return { ...exists, opened: { access, file } };
    file.truncate(0);
    return { result: Result.FILE_REPLACED, facts: file.stat(), opened: { access, file } };
  });
}

function makeNew({ share, path, flags, mode }: Wish): Outcome {
  const action = IF_NEW[(flags >> 8) & 15] ?? refuse("VERR_INVALID_PARAMETER");
  if (action === "fail") return { result: Result.FILE_NOT_FOUND };
  const files = share.writableFiles;
  if (flags & Flag.DIRECTORY) {
    files.makeFolder(path, mode ?? 0o777);
    return { result: Result.FILE_CREATED, facts: files.stat(path), opened: {} };
  }
  const access = accessOf(flags);
  const file = files.open(path, access, mode ?? 0o666);
  return orClose(file, () => ({ result: Result.FILE_CREATED, facts: file.stat(), opened: { access, file } }));
}

function accessOf(flags: number): FileAccess {
  const writes = (flags & Flag.WRITE) !== 0;
  return { reads: (flags & Flag.READ) !== 0, writes, appends: writes && (flags & Flag.APPEND) !== 0 };
}

function orClose(file: HostFolderFile, finish: () => Outcome): Outcome {
  try {
    return finish();
  } catch (error) {
    file.close();
    throw error;
  }
}
