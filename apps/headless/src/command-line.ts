import { Command, CommanderError, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import { parseValue, readConfigFile } from "./config-file.js";
import { UsageError } from "./errors.js";
import type { Flag, FlagGroup, Settings } from "./flags/flag.js";

const EXAMPLES = `
Examples:
  vm-headless --guest linux
  vm-headless --run 'uname -a'
  vm-headless --kernel vmlinuz --initrd initrd --append 'console=ttyS0 quiet'
  vm-headless --kernel tests.elf --memory 64 --clock virtual --debug-exit
  vm-headless --config machine.json`;

/** @returns `undefined` if the arguments asked only for the help or the version, which has been printed. */
export async function readSettings(args: string[], groups: readonly FlagGroup[]): Promise<Settings | undefined> {
  const given: Record<string, Settings[string]> = {};
  const program = new Command("vm-headless")
    .description("Runs a virtual x86-64 PC, with its serial console on standard input and output.")
    .addHelpText("after", EXAMPLES)
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  for (const { heading, flags } of groups) {
    for (const flag of flags) {
      const option = new Option(flag.usage, flag.help).helpGroup(heading);
      program.addOption(option).on(`option:${option.name()}`, (text?: string) => {
        given[flag.key] = text === undefined ? !option.negate : accumulate(flag, text, given[flag.key]);
        if (given[flag.key] === flag.defersWith) delete given[flag.key];
      });
    }
  }
  program.option("--config <FILE>", "read settings from a JSON file; flags override them").version(manifest.version);

  try {
    program.parse(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw new UsageError(explain(error, program));
  }
  const { config } = program.opts<{ config?: string }>();
  const allFlags = groups.flatMap(({ flags }) => flags);
  return { ...(config === undefined ? {} : await readConfigFile(config, allFlags)), ...given };
}

function accumulate(flag: Flag, text: string, earlier: Settings[string]): Settings[string] {
  return flag.type === "files" || flag.type === "texts"
    ? [...(Array.isArray(earlier) ? earlier : []), text]
    : parseValue(flag, text);
}

function explain({ code, message }: CommanderError, program: Command): string {
  if (code === "commander.excessArguments") return `The argument "${program.args[0]}" belongs to no flag. See --help.`;
  const [problem, suggestion = "See --help."] = message.replace(/^error: /, "").split("\n");
  return `${problem[0].toUpperCase()}${problem.slice(1)}. ${suggestion.replace(/^\((.*)\)$/, "$1")}`;
}
