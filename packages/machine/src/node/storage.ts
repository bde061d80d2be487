import type { StorageHost } from "../features/storage/index.js";

export const storageHost: StorageHost = {};
