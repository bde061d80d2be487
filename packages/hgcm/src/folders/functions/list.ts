import type { HgcmCall } from "../../hgcm/service.js";
import { HgcmStatus, refuse } from "../../status.js";
import { matchesWildcards } from "../../wildcards.js";
import type { FolderClient } from "../client.js";
import { pathOf, type Handle } from "../handles.js";
import type { HostFolder } from "../host-folder.js";
import { encodeListEntry } from "../wire.js";

const Flag = { RETURN_ONE: 1, RESTART: 2 } as const;
const MAX_ANSWER_BYTES = 2 ** 20;

/**
 * A root, a handle, flags, a size, a search path whose last name is a pattern, the buffer, whether there is more, and
 * the number of entries. Names come sorted, so a listing goes on from its last name, whatever has changed since.
 */
export function list(client: FolderClient, call: HgcmCall): number {
  call.expect("u32", "u64", "u32", "u32", "buffer", "buffer", "u32", "u32");
  const handle = client.handleOf(call);
  const flags = call.getU32(2);
  const answer = new Uint8Array(Math.min(call.getU32(3), call.sizeOf(5), MAX_ANSWER_BYTES));
  const pattern = call.sizeOf(4) === 0 ? undefined : client.pathAt(call, 4).at(-1);
  if (flags & Flag.RESTART) handle.listedUpTo = client.listing = undefined;
  if (client.listing?.handle !== handle) client.listing = startListing(client.shareOf(call).files, handle);

  const { listing } = client;
  let [size, count] = [0, 0];
  for (; listing.next < listing.entries.length && !(count > 0 && flags & Flag.RETURN_ONE); listing.next++) {
    const { name, facts } = listing.entries[listing.next];
    if (pattern !== undefined && !matchesWildcards(pattern, name)) continue;
    const entry = encodeListEntry(name, facts, client.encoding);
    if (size + entry.length > answer.length) break;
    answer.set(entry, size);
    size += entry.length;
    count++;
    handle.listedUpTo = name;
  }
  const hasMore = listing.next < listing.entries.length;
  call.setU32(3, size);
  call.setBytes(5, answer.subarray(0, size));
  call.setU32(6, Number(hasMore));
  call.setU32(7, count);
  if (count > 0) return HgcmStatus.VINF_SUCCESS;
  return hasMore ? HgcmStatus.VERR_BUFFER_OVERFLOW : HgcmStatus.VERR_NO_MORE_FILES;
}

function startListing(files: HostFolder, handle: Handle): NonNullable<FolderClient["listing"]> {
  const path = pathOf(handle);
  const dots = Object.entries({ ".": path, "..": path.slice(0, -1) }).map(([name, target]) => ({
    name,
    facts: files.stat(target) ?? refuse("VERR_FILE_NOT_FOUND"),
  }));
  const { listedUpTo = "" } = handle;
  const entries = [...dots, ...files.list(path)].filter(({ name }) => name > listedUpTo);
  return { handle, entries: entries.sort((a, b) => (a.name < b.name ? -1 : 1)), next: 0 };
}
