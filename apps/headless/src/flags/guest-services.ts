import type { FlagGroup } from "./flag.js";

export const guestServicesFlags: FlagGroup = { heading: "Host-guest services:", flags: [] };
