import type { DebuggingHost } from "../features/debugging/index.js";

export const debuggingHost: DebuggingHost = {};
