export { GuestCommand, type GuestCommandEvent, type GuestCommandStep } from "./command/guest-command.js";
export { demoGuest } from "./demo/demo-guest.js";
export { GuestError, type GuestErrorCode } from "./errors.js";
export { appendToInitrd, type InitrdEntry } from "./initrd.js";
export { linuxGuestHold } from "./linux/hold.js";
export { linuxGuestParameters, type LinuxGuestParameters } from "./linux/parameters.js";
