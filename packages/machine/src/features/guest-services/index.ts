import type {
  ClipboardMode,
  GuestAdditions,
  GuestProperties,
  SharedClipboard,
  SharedFolder,
  SharedFolders,
} from "@vm/hgcm";
import { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import { oneOf } from "../../setting-types.js";
import type { Install } from "../feature.js";

export interface GuestServicesConfig {
  /** Folders of the host that the guest may mount. A saved state never brings any. */
  sharedFolders?: readonly SharedFolder[];
  /** Set when the machine starts, over those of a saved state. */
  guestProperties?: readonly { name: string; value: string; flags?: string; timestampNs?: bigint }[];
  /** By default `bidirectional`. */
  clipboardMode?: ClipboardMode;
}
export interface GuestServicesHost {}
export interface GuestServicesControls {
  readonly guestAdditions: GuestAdditions;
  readonly guestProperties: GuestProperties;
  readonly sharedFolders: SharedFolders;
  readonly clipboard: SharedClipboard;
}

export const guestServicesSettings = {
  sharedFolders: z.array(z.custom<SharedFolder>()).default([]),
  guestProperties: z.array(z.custom<{ name: string; value: string }>()).default([]),
  clipboardMode: oneOf("disabled", "hosttoguest", "guesttohost", "bidirectional").default("bidirectional"),
};

export async function prepareGuestServices(
  _config: CheckedConfig,
  _host: MachineHost,
): Promise<Install<GuestServicesControls>> {
  return () => ({}) as GuestServicesControls;
}
