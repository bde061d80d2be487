#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { addControlCommands } from "./controlvm/index.js";
import { CommandError } from "./errors.js";

const EXAMPLES = `
Examples:
  vm-headless --guest linux --control vm.sock
  vm-manage controlvm vm.sock pause
  vm-manage controlvm vm.sock checkpoint before-upgrade.sav
  vm-manage controlvm vm.sock teleport --host other-host --port 6000 --passwordfile secret.txt`;

async function main(args: string[]): Promise<void> {
  const program = new Command("vm-manage")
    .description("Controls virtual machines, with the command line of VBoxManage.")
    .version(manifest.version)
    .addHelpText("afterAll", EXAMPLES)
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  const controlvm = program
    .command("controlvm")
    .usage("<SOCKET> <command>")
    .description("act on the machine of vm-headless --control SOCKET");
  // The machine's name stands between two levels of commands, where Commander has no place for it.
  const namesMachine = args[0] === "controlvm" && args.length > 1 && !args[1].startsWith("-");
  addControlCommands(controlvm, namesMachine ? args[1] : "");
  if (namesMachine && args.length === 2) {
    throw new CommandError("Give the machine's socket and then a command. See vm-manage controlvm --help.");
  }
  await program.parseAsync(namesMachine ? args.toSpliced(1, 1) : args, { from: "user" });
}

function explainFailure(error: unknown): void {
  if (error instanceof CommanderError && /^commander\.(help|version)/.test(error.code)) {
    process.exitCode = error.exitCode;
    return;
  }
  if (!(error instanceof CommanderError || error instanceof CommandError)) throw error;
  const line = error.message.replace(/^error: /, "").replace(/\p{Cc}+/gu, " ");
  process.stderr.write(`vm-manage: ${line}${error instanceof CommanderError ? " (see --help)" : ""}\n`);
  process.exitCode = 1;
}

main(process.argv.slice(2)).catch(explainFailure);
