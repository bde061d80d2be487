import type { FlagGroup } from "./flag.js";

export const operationsFlags: FlagGroup = { heading: "Logs and monitoring:", flags: [] };
