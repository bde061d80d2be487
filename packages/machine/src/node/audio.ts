import type { AudioHost } from "../features/audio/index.js";

export const audioHost: AudioHost = {};
