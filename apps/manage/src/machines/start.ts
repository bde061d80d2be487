import { resolve } from "node:path";
import type { Machine } from "@vm/main";
import { describeOptions, parseArguments, parseOptions, takeOperands } from "../arguments/options.js";
import { oneOf, word } from "../arguments/values.js";
import { explainFailure } from "../command-line.js";
import type { Command } from "../command.js";
import { awaitCancelable } from "../output/progress.js";
import { print, printWarning } from "../output/streams.js";
import { withSession } from "../sessions.js";

const START = {
  "type|t": oneOf("headless", "gui", "sdl", "separate"),
  "putenv|E": word("NAME[=VALUE]", (variable) => {
    const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(variable) ?? [];
    return [name, value as string | undefined] as const;
  }),
};

async function start(machine: Machine, environment: Record<string, string | undefined>): Promise<void> {
  const { name } = machine;
  print(`Waiting for VM "${name}" to power on...`);
  await awaitCancelable(machine.launchVMProcess({ environment }));
  machine.getWarnings().forEach(printWarning);
  print(`VM "${name}" has been successfully started.`);
}

export const startvm: Command = {
  usage: [`VM… ${describeOptions(START)}`],
  examples: ["debian --type headless"],
  async run(words, vbox) {
    const { values, occurrences, operands } = parseOptions(words, START);
    takeOperands(operands.slice(0, 1), "VM");
    if (values.type && values.type !== "headless") {
      printWarning(`There is no ${values.type} front end, so no window opens. See the screen with modifyvm --vrde on.`);
    }
    const environment = Object.fromEntries(occurrences.flatMap((each) => (each.name === "putenv" ? [each.value] : [])));
    let status = 0;
    for (const name of operands) {
      try {
        await start(vbox.findMachine(name), environment);
      } catch (error) {
        status = explainFailure(error); // The other machines still start.
      }
    }
    return status;
  },
};

export const discardstate: Command = {
  usage: ["VM"],
  examples: ["debian"],
  async run(words, vbox) {
    const [, name] = parseArguments(words, {}, "VM");
    await withSession(vbox.findMachine(name), ({ machine }) => machine.discardSavedState(), "Write");
  },
};

export const adoptstate: Command = {
  usage: ["VM FILE"],
  examples: ["debian before-upgrade.sav"],
  async run(words, vbox) {
    const [, name, file] = parseArguments(words, {}, "VM", "FILE");
    await withSession(vbox.findMachine(name), ({ machine }) => machine.adoptSavedState(resolve(file)), "Write");
  },
};
