import { remoteDesktopCommands } from "../remote-desktop/commands.js";
import type { Saves } from "../saves.js";
import { advancedCommands } from "./advanced.js";
import type { ControlCommands } from "./commands.js";
import { debuggerCommands } from "./debugger.js";
import { displayCommands } from "./display.js";
import { guestServicesCommands } from "./guest-services.js";
import { inputCommands } from "./input.js";
import { lifeCycleCommands } from "./life-cycle.js";
import { stateCommands } from "./state.js";

/** What every machine's control socket answers. */
export function standardCommands(saves: Saves): ControlCommands {
  return {
    ...lifeCycleCommands,
    ...stateCommands(saves),
    ...displayCommands,
    ...inputCommands,
    ...debuggerCommands,
    ...remoteDesktopCommands,
    ...advancedCommands,
    ...guestServicesCommands,
  };
}
