export type { DiskConfig, StorageConfig, StorageControls, StorageHost } from "./index.js";
