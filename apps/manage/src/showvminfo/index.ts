import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Machine } from "@vm/main";
import { describeOptions, parseArguments } from "../arguments/options.js";
import { flag, integer } from "../arguments/values.js";
import type { Command } from "../command.js";
import { CommandError } from "../errors.js";
import { print } from "../output/streams.js";
import { describeMachine } from "./describe.js";
import { render } from "./rows.js";

const OPTIONS = { "machinereadable|M": flag, "details|D": flag, "log|l": integer("INDEX") };

/** Log 0 is that of the latest run. */
function readLog({ logFolder, name }: Machine, index: number): string {
  const file = join(logFolder, index === 0 ? "VBox.log" : `VBox.log.${index}`);
  if (!existsSync(file)) throw new CommandError(`The machine '${name}' has no log ${index}: '${file}' does not exist.`);
  return readFileSync(file, "utf8").trimEnd();
}

export const showvminfo: Command = {
  usage: [`VM ${describeOptions(OPTIONS)}`],
  examples: ["debian", "debian --machinereadable"],
  async run(words, vbox) {
    const [{ machinereadable, log }, name] = parseArguments(words, OPTIONS, "VM");
    const machine = vbox.findMachine(name);
    print(log === undefined ? render(await describeMachine(vbox, machine), machinereadable) : readLog(machine, log));
  },
};
