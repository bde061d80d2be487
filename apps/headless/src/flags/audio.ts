import type { FlagGroup } from "./flag.js";

export const audioFlags: FlagGroup = { heading: "Sound:", flags: [] };
