export type { LinuxGuestName } from "../linux/recipes.js";
export { type LinuxGuest, type LinuxGuestOptions, prepareLinuxGuest } from "./linux-guest.js";
export type { LinuxGuestProgress } from "./progress.js";
