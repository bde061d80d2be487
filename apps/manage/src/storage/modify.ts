import type { Medium } from "@vm/main";
import { describeOptions, parseOptions, takeOperands } from "../arguments/options.js";
import { assignment, flag, integer, oneOf, onOff, path, text } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands } from "../command.js";
import { CommandError, UsageError } from "../errors.js";
import { MIB } from "../output/fields.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";
import { MEDIUM_TYPES } from "../vocabulary.js";
import { KIND_HINT, openMedium, splitKind } from "./media.js";

const MODIFY = {
  "type|t": oneOf(...MEDIUM_TYPES),
  "autoreset|z": onOff,
  "description|d": text(),
  "property|p": assignment,
  "compact|c": flag,
  "merge-overlays": flag,
  "resize|r": integer("MIB", 1),
  "resizebyte|R": integer("BYTES", 1),
  "move|m": path("FILE|DIR"),
  "setlocation|l": path(),
};

export const modifymedium: Command = {
  usage: [`${KIND_HINT} UUID|FILE ${describeOptions(MODIFY)}`],
  notes: ["--merge-overlays folds the NAME.overlay-N.qcow2 files of vm-headless back into their image."],
  examples: ["debian.vdi --resize 20000", "debian.vdi --compact"],
  async run(words, vbox) {
    const { values, occurrences, operands } = parseOptions(words, MODIFY);
    const [kind, rest] = splitKind(operands);
    const [name] = takeOperands(rest, "The medium");
    if (occurrences.length === 0) throw new UsageError("Give something to change.");
    const medium = await openMedium(vbox, name, kind);
    const { type, autoreset: autoReset, description, resize, resizebyte = resize && resize * MIB } = values;
    if (values.setlocation) await medium.setLocation(values.setlocation);
    if ((type ?? autoReset ?? description) !== undefined) await medium.update({ type, autoReset, description });
    for (const option of occurrences) if (option.name === "property") await medium.setProperty(...option.value);
    if (values["merge-overlays"]) await showProgress(medium.mergeOverlays());
    if (values.compact) await showProgress(medium.compact());
    if (resizebyte) await showProgress(medium.resize(resizebyte));
    if (values.move) await showProgress(medium.moveTo(values.move));
  },
};

export const closemedium: Command = {
  usage: [`${KIND_HINT} UUID|FILE [--delete]`],
  examples: ["disk debian.vdi --delete"],
  async run(words, vbox) {
    const { values, operands } = parseOptions(words, { "delete|r": flag });
    const [kind, rest] = splitKind(operands);
    const medium = await openMedium(vbox, ...takeOperands(rest, "The medium"), kind);
    await (values.delete ? showProgress(medium.deleteStorage()) : medium.close());
  },
};

const PROPERTY: Subcommands<Medium> = {
  get: {
    usage: "NAME",
    run(words, { properties, location }) {
      const [name] = takeOperands(words, "NAME");
      if (!Object.hasOwn(properties, name)) throw new CommandError(`'${location}' has no property '${name}'.`);
      print(`${name}=${properties[name]}`);
    },
  },
  set: { usage: "NAME VALUE", run: (words, medium) => medium.setProperty(...takeOperands(words, "NAME", "VALUE")) },
  delete: { usage: "NAME", run: (words, medium) => medium.setProperty(...takeOperands(words, "NAME"), "") },
};

export const mediumproperty: Command = {
  usage: Object.entries(PROPERTY).map(([name, { usage }]) => `${KIND_HINT} ${name} UUID|FILE ${usage}`),
  examples: ["get debian.vdi CRYPT/KeyId"],
  async run(words, vbox) {
    const [kind, rest] = splitKind(words);
    const run = chooseSubcommand(PROPERTY, rest.toSpliced(1, 1));
    return run(await openMedium(vbox, ...takeOperands(rest.slice(1, 2), "The medium"), kind));
  },
};
