import { displayCommands } from "../control/display.js";
import { lifeCycleCommands } from "../control/life-cycle.js";
import { serveControl } from "../control/server.js";
import type { FlagGroup } from "./flag.js";

export const stateFlags: FlagGroup = {
  heading: "Saved states:",
  flags: [{ usage: "--control <SOCKET>", key: "control", type: "file", help: "a socket for vm-manage controlvm" }],
  prepare:
    ({ control }) =>
    async (session) => {
      if (control !== undefined)
        await serveControl(session, String(control), { ...lifeCycleCommands, ...displayCommands });
    },
};
