import type { VirtualBox } from "@vm/main";
import { firstName } from "./arguments/options.js";
import { UsageError } from "./errors.js";

/** An exit status other than 0, for an outcome that is no error. */
export type Outcome = number | void | Promise<number | void>;

export interface Command {
  /** Each form of the words after the command's name. */
  readonly usage: readonly string[];
  /** Further lines for `--help`. */
  readonly notes?: readonly string[];
  /** The words after the command's name. */
  readonly examples: readonly string[];
  run(words: string[], vbox: VirtualBox): Outcome;
}

export interface Subcommand<Context> {
  readonly usage: string;
  /** `number` is what stood for the `N` at the end of its name. */
  run(words: string[], context: Context, number: number): Outcome;
}

/** By name, with further names after a `|`. A name that ends in `N` takes a number there, as in `natpf1`. */
export type Subcommands<Context> = Readonly<Record<string, Subcommand<Context>>>;

export function usagesOf<Context>(subcommands: Subcommands<Context>, before = ""): string[] {
  return Object.entries(subcommands).map(([key, { usage }]) => `${before} ${firstName(key)} ${usage}`.trim());
}

/** The subcommand that the first word names, ready to run on the other words. */
export function chooseSubcommand<Context>(
  subcommands: Subcommands<Context>,
  [typed, ...words]: readonly string[],
): (context: Context) => Outcome {
  const keys = Object.keys(subcommands);
  const [, stem, digits] = /^(.*?)(\d*)$/s.exec(typed?.toLowerCase() ?? "") ?? [];
  const key = keys.find((candidate) => candidate.split("|").includes(digits ? `${stem}N` : stem));
  if (key !== undefined) return (context) => subcommands[key].run(words, context, Number(digits));
  const problem = typed === undefined ? "A subcommand is missing." : `Unknown subcommand '${typed}'.`;
  throw new UsageError(`${problem} Give one of ${keys.map(firstName).join(", ")}.`);
}
