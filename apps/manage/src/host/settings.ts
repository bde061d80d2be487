import { resolve } from "node:path";
import type { ExtraData, SystemProperties, VirtualBox } from "@vm/main";
import { readAll, takeOperands } from "../arguments/options.js";
import { integer, map, onOff, type Reader, text, word } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommand, usagesOf } from "../command.js";
import { print, printWarning } from "../output/streams.js";
import { mediumFormat } from "../storage/media.js";

const holderOf = (vbox: VirtualBox, name: string): ExtraData => (name === "global" ? vbox : vbox.findMachine(name));

export const setextradata: Command = {
  usage: ["global|VM KEY [VALUE]"],
  notes: ["Without a value, the key is removed."],
  examples: ["debian VBoxInternal/TM/WarpDrivePercentage 200"],
  async run(words, vbox) {
    const [holder, key, value = ""] = takeOperands(words, "global or VM", "KEY", "[VALUE]");
    await holderOf(vbox, holder).setExtraData(key, value);
    const warning = await vbox.getExtraDataWarning(key, value);
    if (warning) printWarning(warning);
  },
};

export const getextradata: Command = {
  usage: ["global|VM KEY|enumerate"],
  examples: ["debian enumerate"],
  run(words, vbox) {
    const [name, key = "enumerate"] = takeOperands(words, "global or VM", "[KEY]");
    const holder = holderOf(vbox, name);
    if (key === "enumerate") {
      return print(holder.getExtraDataKeys().map((each) => `Key: ${each}, Value: ${holder.getExtraData(each)}`));
    }
    const value = holder.getExtraData(key);
    print(value ? `Value: ${value}` : "No value set!");
  },
};

function property<Key extends keyof SystemProperties>(
  key: Key,
  reader: Reader<SystemProperties[Key] | undefined>,
): Subcommand<VirtualBox> {
  return {
    usage: `default|${reader.hint}`,
    run(words, vbox) {
      const isDefault = words.length === 1 && words[0] === "default";
      return vbox.setSystemProperties({ [key]: isDefault ? undefined : readAll("the property", reader, words) });
    },
  };
}

const PROPERTIES = {
  machinefolder: property("defaultMachineFolder", map(text("DIR"), resolve)),
  defaulthddformat: property("defaultHardDiskFormat", mediumFormat),
  "vrdeauthlibrary|vrdpauthlibrary": property("vrdeAuthLibrary", text("NAME")),
  websrvauthlibrary: property("webServiceAuthLibrary", text("null|NAME")),
  autostartdbpath: property(
    "autostartDatabasePath",
    word("null|DIR", (dir) => (dir === "null" ? undefined : resolve(dir))),
  ),
  loghistorycount: property("logHistoryCount", integer()),
  logginglevel: property("loggingLevel", text("LEVEL")),
  defaultfrontend: property("defaultFrontend", text("NAME")),
  hwvirtexclusive: property("exclusiveHwVirt", onOff),
};

export const setproperty: Command = {
  usage: usagesOf(PROPERTIES),
  examples: ["machinefolder /srv/machines", "vrdeauthlibrary VBoxAuthSimple"],
  run: (words, vbox) => chooseSubcommand(PROPERTIES, words)(vbox),
};
