export type { NetworkConfig, NetworkControls, NetworkHost } from "./index.js";
