// Finding and mounting shares.
import { viewOf } from "../../bytes.js";
import type { HgcmCall, HgcmOutcome } from "../../hgcm/service.js";
import { HgcmStatus, refuse } from "../../status.js";
import type { FolderClient } from "../client.js";
import { encodeString } from "../wire.js";

const ONLY_AUTO_MOUNTED = 2;
const MAPPING_SIZE = 8;
const MAPPING_IS_NEW = 1;
const Info = { WRITABLE: 1, AUTO_MOUNT: 2, MAKES_LINKS: 16 } as const;

export function mapFolder(client: FolderClient, call: HgcmCall): void {
  call.expect("buffer", "u32", "u32", "u32");
  const root = client.shares.rootOf(client.shares.named(client.textAt(call, 0)) ?? refuse("VERR_FILE_NOT_FOUND"));
  const delimiter = String.fromCharCode(call.getU32(2));
  if (delimiter !== "/" && delimiter !== "\\") refuse("VERR_INVALID_PARAMETER");
  client.mappings.set(root, { root, delimiter, count: (client.mappings.get(root)?.count ?? 0) + 1 });
  call.setU32(1, root);
}

export function unmapFolder(client: FolderClient, call: HgcmCall): void {
  call.expect("u32");
  const mapping = client.mappingOf(call);
  if (--mapping.count > 0) return;
  client.mappings.delete(mapping.root);
  client.handles.closeAllOf(client, mapping.root);
}

/** Flags, a count, and room for so many pairs of a status and a root. */
export function queryMappings({ shares }: FolderClient, call: HgcmCall): number {
  call.expect("u32", "u32", "buffer");
  const wanted = shares.all.filter(({ settings }) => settings.autoMount || !(call.getU32(0) & ONLY_AUTO_MOUNTED));
  const given = wanted.slice(0, Math.min(call.getU32(1), Math.floor(call.sizeOf(2) / MAPPING_SIZE)));
  const bytes = new Uint8Array(given.length * MAPPING_SIZE);
  given.forEach((share, index) => {
    viewOf(bytes).setUint32(index * MAPPING_SIZE, MAPPING_IS_NEW, true);
    viewOf(bytes).setUint32(index * MAPPING_SIZE + 4, shares.rootOf(share), true);
  });
  call.setBytes(2, bytes);
  call.setU32(1, wanted.length);
  return given.length < wanted.length ? HgcmStatus.VINF_BUFFER_OVERFLOW : HgcmStatus.VINF_SUCCESS;
}

export function queryMapName({ shares, encoding }: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer");
  call.setBytes(1, encodeString(shares.at(call.getU32(0)).settings.name, encoding));
}

/** The name and the mount point, which are always in UTF-16, flags, and a version of all that. */
export function queryMapInfo({ shares }: FolderClient, call: HgcmCall): void {
  call.expect("u32", "buffer", "buffer", "u64", "u32");
  const { settings, mayMakeLinks } = shares.at(call.getU32(0));
  call.setBytes(1, encodeString(settings.name, "utf-16"));
  call.setBytes(2, encodeString(settings.autoMountPoint ?? "", "utf-16"));
  const flags =
    (settings.readOnly ? 0 : Info.WRITABLE) |
    (settings.autoMount ? Info.AUTO_MOUNT : 0) |
    (mayMakeLinks ? Info.MAKES_LINKS : 0);
  call.setU64(3, BigInt(flags));
  call.setU32(4, shares.version);
}

/** Ends once the version differs from the one that the guest gives. */
export function waitForChanges(client: FolderClient, call: HgcmCall): HgcmOutcome {
  call.expect("u32");
  const { shares } = client;
  if (call.getU32(0) !== shares.version) return call.setU32(0, shares.version);
  const stopListening = shares.changes.add(() => {
    client.stopWaiting(call);
    call.setU32(0, shares.version);
    call.complete(HgcmStatus.VINF_SUCCESS);
  });
  client.waits.set(call, stopListening);
  return "wait";
}

export function cancelWaits(client: FolderClient, call: HgcmCall): void {
  call.expect();
  for (const waiting of client.waits.keys()) {
    client.stopWaiting(waiting);
    waiting.complete(HgcmStatus.VERR_INTERRUPTED);
  }
}
