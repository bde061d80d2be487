import { bootFlags } from "./boot.js";
import { consoleFlags } from "./console.js";
import type { FlagGroup } from "./flag.js";
import { hardwareFlags } from "./hardware.js";
import { registeredFlags } from "./registered.js";
import { stateFlags } from "./state.js";
import { teleporterFlags } from "./teleporter.js";
import { displayFlags } from "./display.js";
import { storageFlags } from "./storage.js";
import { networkFlags } from "./network.js";
import { audioFlags } from "./audio.js";
import { remoteDesktopFlags } from "./remote-desktop.js";
import { guestServicesFlags } from "./guest-services.js";
import { advancedFlags } from "./advanced.js";
import { webViewerFlags } from "./web-viewer.js";
import { operationsFlags } from "./operations.js";
import { statisticsFlags } from "./statistics.js";
import { debuggingFlags } from "./debugging.js";

/** In the order of `--help`. They prepare in reverse, so that a guest is downloaded only once the others are content. */
export const flagGroups: readonly FlagGroup[] = [
  bootFlags,
  registeredFlags,
  hardwareFlags,
  consoleFlags,
  stateFlags,
  teleporterFlags,
  displayFlags,
  storageFlags,
  networkFlags,
  audioFlags,
  guestServicesFlags,
  remoteDesktopFlags,
  webViewerFlags,
  advancedFlags,
  operationsFlags,
  debuggingFlags,
  statisticsFlags,
];
