export type { AudioConfig, AudioControls, AudioHost } from "./index.js";
