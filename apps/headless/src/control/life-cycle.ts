import type { ControlCommands } from "./commands.js";

export const lifeCycleCommands: ControlCommands = {
  pause: ({ session }) => session.pause(),
  resume: ({ session }) => session.resume(),
  reset: ({ session }) => session.machine.reset(),
  acpipowerbutton: ({ session }) => session.machine.pressPowerButton(),
  poweroff: ({ session }) => session.powerOff(),
};
