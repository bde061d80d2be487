import type { ControlCommands } from "./commands.js";

export const guestServicesCommands: ControlCommands = {};
