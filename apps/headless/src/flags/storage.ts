import type { FlagGroup } from "./flag.js";

export const storageFlags: FlagGroup = { heading: "Disks:", flags: [] };
