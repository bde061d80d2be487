export type { DiskConfig, StorageConfig, StorageHost } from "./index.js";
