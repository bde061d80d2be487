export { ScreenFeed } from "./screen/screen-feed.js";
export type { LockKey, ScreenInput, ScreenTile, ScreenUpdate, ViewedMachine } from "./screen/types.js";
