import type { AdvancedHost } from "../features/advanced/index.js";

export const advancedHost: AdvancedHost = {};
