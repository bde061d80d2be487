import type { ControlCommands, ControlRequest } from "./commands.js";

export const lifeCycleCommands: ControlCommands = {
  pause: ({ session }) => session.pause(),
  resume({ session }: ControlRequest): void {
    session.resume();
    session.machine.debugger.resume();
  },
  reset: ({ session }) => session.machine.reset(),
  acpipowerbutton: ({ session }) => session.machine.pressPowerButton(),
  poweroff: ({ session }) => session.powerOff(),
};
