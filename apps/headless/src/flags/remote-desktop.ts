import type { FlagGroup } from "./flag.js";

export const remoteDesktopFlags: FlagGroup = { heading: "Remote desktop:", flags: [] };
