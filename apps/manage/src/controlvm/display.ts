import type { Command } from "commander";
import type { Send } from "../control-client.js";

/** The screen and the keyboard. The other half is `control/display.ts` of vm-headless. */
export function addDisplayCommands(_controlvm: Command, _send: Send): void {
  // A machine without a display has none.
}
