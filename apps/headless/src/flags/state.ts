import { standardCommands } from "../control/index.js";
import { serveControl } from "../control/server.js";
import { UsageError } from "../errors.js";
import { checkStateFile, Saves, type StateFiles } from "../saves.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

export const stateFlags: FlagGroup = {
  heading: "Saved states:",
  flags: [
    { usage: "--state <FILE>", key: "state", type: "file", help: "resume from it if it exists; save to it on SIGTERM" },
    { usage: "--restore <FILE>", key: "restore", type: "file", help: "resume from it, and never change it" },
    { usage: "--control <SOCKET>", key: "control", type: "file", help: "a socket for vm-manage controlvm" },
    { usage: "--cold-boot", key: "coldBoot", type: "switch", help: "boot --guest linux, not its cached state" },
  ],
  prepare: prepareSaves,
};

function prepareSaves({ state, restore, control, run }: Settings): Connect {
  const files: StateFiles = { state: state?.toString(), restore: restore?.toString() };
  if (files.state !== undefined && run !== undefined) {
    throw new UsageError("The command of --run cannot be saved. Use --restore in place of --state.");
  }
  if (files.state !== undefined) checkStateFile(files.state, files);
  // Until the guest has run there is nothing new to save.
  const exitUnchanged = (): never => process.exit(0);
  if (files.state !== undefined) process.on("SIGTERM", exitUnchanged);
  return async (session) => {
    const saves = new Saves(session, files);
    process.off("SIGTERM", exitUnchanged);
    if (control === undefined) return;
    await serveControl(session, String(control), standardCommands(saves));
  };
}
