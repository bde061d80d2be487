import { bootFlags } from "./boot.js";
import { consoleFlags } from "./console.js";
import type { FlagGroup } from "./flag.js";
import { hardwareFlags } from "./hardware.js";

/** In the order of `--help`. They prepare in the reverse order, so that mistakes show before a guest is downloaded. */
export const flagGroups: readonly FlagGroup[] = [bootFlags, hardwareFlags, consoleFlags];
