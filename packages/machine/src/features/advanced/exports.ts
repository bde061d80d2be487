export type { AdvancedConfig, AdvancedControls, AdvancedHost } from "./index.js";
