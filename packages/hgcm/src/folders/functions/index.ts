import type { HgcmCall, HgcmOutcome } from "../../hgcm/service.js";
import { HgcmStatus } from "../../status.js";
import type { FolderClient } from "../client.js";
import { statusOfHostError } from "../host-errors.js";
import { create } from "./create.js";
import { list } from "./list.js";
import {
  cancelWaits,
  mapFolder,
  queryMapInfo,
  queryMapName,
  queryMappings,
  unmapFolder,
  waitForChanges,
} from "./mappings.js";
import { close, flush, information, read, write } from "./open-files.js";
import { makeLink, readLink, remove, rename } from "./paths.js";

/** By their `SHFL_FN_…` numbers. */
const FUNCTIONS: Readonly<Record<number, (client: FolderClient, call: HgcmCall) => HgcmOutcome>> = {
  1: queryMappings,
  2: queryMapName,
  3: create,
  4: close,
  5: read,
  6: write,
  8: list,
  9: information,
  11: remove,
  13: unmapFolder,
  14: rename,
  15: flush,
  16: useUtf8,
  17: mapFolder,
  18: readLink,
  19: makeLink,
  20: showLinks,
  21: queryMapInfo,
  22: waitForChanges,
  23: cancelWaits,
};

export function performFolderCall(client: FolderClient, call: HgcmCall): HgcmOutcome {
  const perform = FUNCTIONS[call.function];
  if (perform !== read) client.handles.readAhead.forget();
  try {
    return perform ? perform(client, call) : HgcmStatus.VERR_NOT_IMPLEMENTED;
  } catch (error) {
    const status = statusOfHostError(error);
    if (status === undefined) throw error;
    return status;
  }
}

function useUtf8(client: FolderClient, call: HgcmCall): void {
  call.expect();
  client.encoding = "utf-8";
}

/** Every client sees links as links, whether or not it asks to: the host never follows one. */
function showLinks(_client: FolderClient, call: HgcmCall): void {
  call.expect();
}
