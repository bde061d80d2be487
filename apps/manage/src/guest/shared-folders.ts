import { statSync } from "node:fs";
import { type MachineSettings, type VirtualBox, VirtualBoxError } from "@vm/main";
import { describeOptions, parseArguments, required } from "../arguments/options.js";
import { flag, path, text } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands, usagesOf } from "../command.js";
import { changeSettings, withConsole } from "../sessions.js";

const REMOVE = { "name|n": text("NAME"), "transient|t": flag };
const ADD = {
  ...REMOVE,
  "hostpath|p": path("DIR"),
  "readonly|r": flag,
  "automount|a": flag,
  "auto-mount-point|m": text("DIR"),
};

function removeFolder({ sharedFolders }: MachineSettings, name: string): void {
  const index = sharedFolders.findIndex((folder) => folder.name === name);
  if (index < 0)
    throw new VirtualBoxError("VBOX_E_OBJECT_NOT_FOUND", `Could not find a shared folder named '${name}'.`);
  sharedFolders.splice(index, 1);
}

const SUBCOMMANDS: Subcommands<VirtualBox> = {
  add: {
    usage: `VM ${describeOptions(ADD, "name", "hostpath")}`,
    async run(words, vbox) {
      const [options, machineName] = parseArguments(words, ADD, "VM");
      const folder = {
        name: required(options.name, "--name"),
        hostPath: required(options.hostpath, "--hostpath"),
        writable: !options.readonly,
        autoMount: options.automount ?? false,
        autoMountPoint: options["auto-mount-point"] ?? "",
      };
      if (!statSync(folder.hostPath, { throwIfNoEntry: false })?.isDirectory()) {
        throw new VirtualBoxError("E_INVALIDARG", `Cannot share '${folder.hostPath}': there is no such folder.`);
      }
      const machine = vbox.findMachine(machineName);
      if (options.transient) await withConsole(machine, (console) => console.createSharedFolder(folder));
      else await changeSettings(machine, ({ settings }) => void settings.sharedFolders.push(folder));
    },
  },
  remove: {
    usage: `VM ${describeOptions(REMOVE, "name")}`,
    async run(words, vbox) {
      const [options, machineName] = parseArguments(words, REMOVE, "VM");
      const name = required(options.name, "--name");
      const machine = vbox.findMachine(machineName);
      if (options.transient) await withConsole(machine, (console) => console.removeSharedFolder(name));
      else await changeSettings(machine, ({ settings }) => removeFolder(settings, name));
    },
  },
};

export const sharedfolder: Command = {
  usage: usagesOf(SUBCOMMANDS),
  notes: ["A transient folder is added to a running machine, and ends with that run."],
  examples: ["add debian --name src --hostpath . --readonly", "remove debian --name src"],
  run: (words, vbox) => chooseSubcommand(SUBCOMMANDS, words)(vbox),
};
