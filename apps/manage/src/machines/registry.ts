import { resolve } from "node:path";
import type { CloneOptions, MutableMachine } from "@vm/main";
import { describeOptions, parseArguments, required } from "../arguments/options.js";
import { choice, flag, list, oneOf, path, text, uuid } from "../arguments/values.js";
import type { Command } from "../command.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";

const NEW_MACHINE = {
  name: text("NAME"),
  "groups|group": list(text("/GROUP")),
  basefolder: path("DIR"),
  uuid,
  register: flag,
};

const CREATE = { ...NEW_MACHINE, ostype: text("TYPE"), default: flag };

/** What `--default` adds: the controllers for a disk and a DVD. */
function addUsualDevices(machine: MutableMachine): void {
  machine.addStorageController("IDE", "IDE");
  machine.addStorageController("SATA", "SATA");
}

export const createvm: Command = {
  usage: [describeOptions(CREATE, "name")],
  examples: ["--name debian --ostype Debian_64 --register"],
  async run(words, vbox) {
    const [{ name, ostype, groups, basefolder, uuid: id, ...flags }] = parseArguments(words, CREATE);
    const options = { name: required(name, "--name"), osTypeId: ostype, groups, baseFolder: basefolder, id };
    const machine = vbox.createMachine(options);
    if (flags.default) addUsualDevices(machine);
    await (flags.register ? vbox.registerMachine(machine) : machine.saveSettings());
    print([
      `Virtual machine '${options.name}' is created${flags.register ? " and registered" : ""}.`,
      `UUID: ${machine.id}`,
      `Settings file: '${machine.settingsFilePath}'`,
    ]);
  },
};

export const registervm: Command = {
  usage: ["FILE"],
  examples: ["debian/debian.vbox"],
  async run(words, vbox) {
    const [, file] = parseArguments(words, {}, "FILE");
    await vbox.registerMachine(vbox.openMachine(resolve(file)));
  },
};

export const unregistervm: Command = {
  usage: ["VM [--delete]"],
  examples: ["debian --delete"],
  async run(words, vbox) {
    const [options, name] = parseArguments(words, { "delete|delete-all|d": flag }, "VM");
    const progress = vbox.findMachine(name).unregister({ deleteFiles: options.delete });
    await (options.delete ? showProgress(progress) : progress);
  },
};

const CLONE = {
  ...NEW_MACHINE,
  snapshot: text("SNAPSHOT"),
  mode: choice({ machine: "MachineState", machineandchildren: "MachineAndChildStates", all: "AllStates" }),
  options: list(oneOf("link", "keepallmacs", "keepnatmacs", "keepdisknames", "keephwuuids")),
};

function cloneFlags(options: readonly string[]): Partial<CloneOptions> {
  return {
    link: options.includes("link"),
    keepMacs: options.includes("keepallmacs") ? "All" : options.includes("keepnatmacs") ? "NAT" : undefined,
    keepDiskNames: options.includes("keepdisknames"),
    keepHardwareUuid: options.includes("keephwuuids"),
  };
}

export const clonevm: Command = {
  usage: [`VM ${describeOptions(CLONE)}`],
  examples: ["debian --name copy --register", "debian --snapshot clean --options link --name linked --register"],
  async run(words, vbox) {
    const [options, name] = parseArguments(words, CLONE, "VM");
    const source = vbox.findMachine(name);
    const clone = await showProgress(
      source.cloneTo({
        name: options.name ?? `${source.name} Clone`,
        groups: options.groups,
        baseFolder: options.basefolder,
        id: options.uuid,
        snapshot: options.snapshot === undefined ? undefined : source.findSnapshot(options.snapshot),
        mode: options.mode,
        register: options.register ?? false,
        ...cloneFlags(options.options ?? []),
      }),
    );
    print(`Machine has been successfully cloned as "${clone.name}"`);
  },
};

const MOVE = { folder: path("DIR"), type: oneOf("basic") };

export const movevm: Command = {
  usage: [`VM ${describeOptions(MOVE)}`],
  examples: ["debian --folder /srv/machines"],
  async run(words, vbox) {
    const [{ folder = vbox.systemProperties.defaultMachineFolder }, name] = parseArguments(words, MOVE, "VM");
    await showProgress(vbox.findMachine(name).moveTo(folder));
    print(`Machine has been successfully moved into ${folder}`);
  },
};
