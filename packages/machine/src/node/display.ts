import type { DisplayHost } from "../features/display/index.js";

export const displayHost: DisplayHost = {};
