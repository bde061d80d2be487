import type { Command } from "commander";
import type { Send } from "../control-client.js";

const COMMANDS = {
  pause: "hold the processors and the guest's time",
  resume: "go on after a pause",
  reset: "press the reset button",
  acpipowerbutton: "ask the guest to shut down",
  poweroff: "pull the plug",
};

export function addLifeCycleCommands(controlvm: Command, send: Send): void {
  for (const [name, description] of Object.entries(COMMANDS)) {
    controlvm
      .command(name)
      .description(description)
      .action(() => send(name));
  }
}
