export type { DebuggingControls } from "./index.js";
