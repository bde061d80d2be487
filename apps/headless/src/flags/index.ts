import { bootFlags } from "./boot.js";
import { consoleFlags } from "./console.js";
import type { FlagGroup } from "./flag.js";
import { hardwareFlags } from "./hardware.js";

/** In the order of `--help`. They prepare in reverse, so that a guest is downloaded only once the others are content. */
export const flagGroups: readonly FlagGroup[] = [bootFlags, hardwareFlags, consoleFlags];
