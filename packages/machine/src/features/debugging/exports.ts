export type { DebuggingConfig, DebuggingControls, DebuggingHost } from "./index.js";
