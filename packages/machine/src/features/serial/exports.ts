export type { SerialConfig, SerialControls } from "./index.js";
