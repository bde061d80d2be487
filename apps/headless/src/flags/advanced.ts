import type { FlagGroup } from "./flag.js";

export const advancedFlags: FlagGroup = { heading: "Advanced settings:", flags: [] };
