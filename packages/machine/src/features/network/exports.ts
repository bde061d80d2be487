export type { NetworkCardConfig, NetworkConfig, NetworkControls, NetworkHost } from "./index.js";
