import { type ControlCommands, follow, plain } from "./target.js";

export const LIFE_CYCLE: ControlCommands = {
  pause: plain(({ console }) => console.pause()),
  resume: plain(({ console }) => console.resume()),
  reset: plain(({ console }) => console.reset()),
  acpipowerbutton: plain(({ console }) => console.powerButton()),
  poweroff: plain((target) => follow(target.console.powerDown(), target)),
};
