import type { FlagGroup } from "./flag.js";

export const networkFlags: FlagGroup = { heading: "Network:", flags: [] };
