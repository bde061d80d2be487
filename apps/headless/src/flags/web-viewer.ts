import type { FlagGroup } from "./flag.js";

export const webViewerFlags: FlagGroup = { heading: "Web viewer:", flags: [] };
