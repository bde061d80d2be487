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
  vm-headless --config machine.json
  vm-headless --startvm "Windows XP" --vrde on`;

/** VBoxHeadless's spellings of our flags. */
const ALIASES: Readonly<Record<string, string>> = {
  "-s": "--startvm",
  "-startvm": "--startvm",
  "-comment": "--comment",
  "-v": "--vrde",
  "-vrde": "--vrde",
  "-vrdp": "--vrde",
  "--vrdp": "--vrde",
  "-e": "--vrde-property",
  "-vrdeproperty": "--vrde-property",
  "--vrdeproperty": "--vrde-property",
  "-p": "--vrde-port",
  "-vrdpport": "--vrde-port",
  "--vrdpport": "--vrde-port",
  "-a": "--vrde-address",
  "-vrdpaddress": "--vrde-address",
  "--vrdpaddress": "--vrde-address",
  "-start-paused": "--start-paused",
};

/** @returns `undefined` if the arguments asked only for the help or the version, which has been printed. */
export async function readSettings(args: string[], groups: readonly FlagGroup[]): Promise<Settings | undefined> {
  const given: Record<string, Settings[string]> = {};
  const allFlags = groups.flatMap(({ flags }) => flags);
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
    program.parse(respell(args, allFlags), { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw new UsageError(explain(error, program));
  }
  const { config } = program.opts<{ config?: string }>();
  return { ...(config === undefined ? {} : await readConfigFile(config, allFlags)), ...given };
}

/** A flag's value is left alone, whatever it looks like. */
function respell(args: readonly string[], flags: readonly Flag[]): string[] {
  const takingValues = [
    "--config",
    ...flags.filter(({ type }) => type !== "switch").map(({ usage }) => usage.split(" ")[0]),
  ];
  const words: string[] = [];
  let isValue = false;
  for (const arg of args) {
    const word: string = isValue ? arg : arg.replace(/^-[\w-]+/, (name) => ALIASES[name] ?? name);
    words.push(word);
    isValue = !isValue && takingValues.includes(word);
  }
  return words;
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
