export type { StorageConfig, StorageControls, StorageHost } from "./index.js";
