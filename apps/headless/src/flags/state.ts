import type { FlagGroup } from "./flag.js";

export const stateFlags: FlagGroup = { heading: "Saved states:", flags: [] };
