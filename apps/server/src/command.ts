import { VirtualBoxError } from "@vm/main";
import { CommanderError, InvalidArgumentError, type Command } from "commander";

/** A user's mistake. The message is one line that names the cause and the remedy. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

export type Log = (message: string) => void;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** A machine's name must not forge a line. */
export const oneLine = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

/** The default limit is that of a timer, in milliseconds. */
export function wholeNumber(least: number, most: number = 2 ** 31 - 1): (text: string) => number {
  return (text) => {
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** Parses this process's arguments, and ends the process with the status that `main` gives. */
export async function runCommand<Options>(
  program: Command,
  main: (options: Options) => Promise<number>,
): Promise<never> {
  try {
    program.configureOutput({ outputError: () => undefined }).exitOverride();
    process.exit(await main(program.parse().opts() as Options));
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) process.exit(0);
    if (![CommanderError, UsageError, VirtualBoxError].some((kind) => error instanceof kind)) throw error;
    console.error(`${program.name()}: ${oneLine(messageOf(error).replace(/^error: /, ""))}`);
    process.exit(1);
  }
}
