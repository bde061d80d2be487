import { GuestCommand } from "@vm/guests";
import type { MachineConfig } from "@vm/machine";
import { connectCommand } from "../console/command.js";
import { connectFile } from "../console/file.js";
import { connectStdio } from "../console/stdio.js";
import { UsageError } from "../errors.js";
import type { Start } from "../start/start.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

const CTRL_D = Uint8Array.of(4);

export const consoleFlags: FlagGroup = {
  heading: "The console:",
  flags: [
    {
      usage: "--serial <WHERE>",
      key: "serial",
      type: "destination",
      help: "stdio (default; Ctrl-A X quits), none or file:FILE",
    },
    {
      usage: "--run <COMMAND>",
      key: "run",
      type: "text",
      help: "run it in the Linux guest, print its output, exit with its status",
    },
  ],
  prepare: chooseConsole,
};

function chooseConsole(settings: Settings, _config: MachineConfig, start: Start): Connect {
  const { serial = "stdio", run, guest } = settings;
  const file = /^file:(.+)$/is.exec(String(serial))?.[1];
  const where = file === undefined ? String(serial).trim().toLowerCase() : "file";
  if (file === undefined && where !== "stdio" && where !== "none") {
    throw new UsageError(`--serial must be stdio, none or file:FILE, not "${serial}".`);
  }
  if (run !== undefined && guest === "demo") throw new UsageError("--run needs Linux. Leave out --guest demo.");
  // Without a terminal, Debian's guest takes its input as a script. No other process could carry that on after
  // a save, and a job leaves no shell to take it.
  const mayMove = start.kind !== "boot" || settings.state !== undefined || settings.control !== undefined;
  const hasJob = /(^|\s)job=/.test(String(settings.append));
  const runsScript = guest === "linux" && where === "stdio" && !process.stdin.isTTY && !mayMove && !hasJob;
  const command = run !== undefined ? new GuestCommand(String(run)) : runsScript ? new GuestCommand() : undefined;
  return (session) => {
    if (file !== undefined) connectFile(session, file, start.kind === "boot" ? "w" : "a");
    if (command) connectCommand(session, command, start.kind !== "boot");
    else if (where === "stdio") connectStdio(session, guest === "demo" ? CTRL_D : undefined);
  };
}
