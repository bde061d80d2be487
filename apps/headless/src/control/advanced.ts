import type { ControlCommands } from "./commands.js";

export const advancedCommands: ControlCommands = {};
