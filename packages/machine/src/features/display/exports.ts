export type { DisplayConfig, DisplayControls, DisplayHost } from "./index.js";
