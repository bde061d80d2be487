import type { NetworkHost } from "../features/network/index.js";

export const networkHost: NetworkHost = {};
