import type { ControlCommands } from "./commands.js";

/** The screen and the keyboard. The other half is `controlvm/display.ts` of vm-manage. */
export const displayCommands: ControlCommands = {};
