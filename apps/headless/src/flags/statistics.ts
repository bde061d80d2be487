import type { FlagGroup } from "./flag.js";

export const statisticsFlags: FlagGroup = { heading: "Tuning:", flags: [] };
