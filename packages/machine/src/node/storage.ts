import { hostFiles } from "@vm/disk/node";
import type { StorageHost } from "../features/storage/index.js";

export const storageHost: StorageHost = { diskFiles: hostFiles };
