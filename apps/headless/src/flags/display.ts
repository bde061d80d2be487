import type { FlagGroup } from "./flag.js";

export const displayFlags: FlagGroup = { heading: "Display:", flags: [] };
