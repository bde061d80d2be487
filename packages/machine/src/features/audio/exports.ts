export type { AudioConfig, AudioController, AudioControls, AudioHost } from "./index.js";
