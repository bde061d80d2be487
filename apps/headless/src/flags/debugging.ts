import type { FlagGroup } from "./flag.js";

export const debuggingFlags: FlagGroup = { heading: "Debugging:", flags: [] };
