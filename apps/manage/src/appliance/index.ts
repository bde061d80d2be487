import { exportCommand } from "./export.js";
import { importCommand } from "./import.js";

export const commands = { import: importCommand, export: exportCommand };
