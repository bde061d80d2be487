import type { FlagGroup } from "./flag.js";

export const registeredFlags: FlagGroup = {
  heading: "Registered machines:",
  flags: [
    {
      usage: "--startvm <NAME>",
      key: "startvm",
      type: "text",
      help: "run a machine of vm-manage, by its name or UUID (also -s)",
    },
    { usage: "--comment <TEXT>", key: "comment", type: "text", help: "only shows in the list of processes" },
  ],
};
