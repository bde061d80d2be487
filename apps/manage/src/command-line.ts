import { type VirtualBox, VirtualBoxError } from "@vm/main";
import { findCommandName, loadCommand } from "./commands.js";
import { CommandError, UsageError } from "./errors.js";
import { print, printError } from "./output/streams.js";

const EXIT_FAILURE = 1;
const EXIT_SYNTAX = 2;

const isHelp = (word = ""): boolean => /^(--?help|-h|-\?)$/.test(word);

async function dispatch([first, ...words]: readonly string[], vbox: VirtualBox): Promise<number | void> {
  if (first === undefined || isHelp(first) || first === "help" || first === "commands") {
    const help = await import("./help.js");
    return print(words.length > 0 ? await help.commandHelp(words[0]) : help.generalHelp());
  }
  if (/^(--?nologo|-q)$/.test(first)) return dispatch(words, vbox);
  if (/^(--?version|-v)$/i.test(first)) return print(`${vbox.version}r${vbox.revision}`);
  if (words.slice(0, 2).some(isHelp)) return dispatch(["help", first], vbox);
  return (await loadCommand(first)).command.run(words, vbox);
}

/** Prints one line for a failure that is not a bug. @returns The exit status. */
export function explainFailure(error: unknown, commandName?: string): number {
  if (error instanceof UsageError) {
    printError(`${error.message} See vm-manage ${commandName ? `${commandName} ` : ""}--help.`);
    return EXIT_SYNTAX;
  }
  if (error instanceof VirtualBoxError) {
    // Vagrant and other clients look for the code's name.
    printError(
      `${error.message.replace(/\.?$/, ".")} Details: code ${error.code} (0x${error.resultCode.toString(16)})`,
    );
  } else if (error instanceof CommandError || (error instanceof Error && "syscall" in error)) {
    printError(error.message);
  } else {
    throw error;
  }
  return EXIT_FAILURE;
}

/** @returns The exit status. */
export async function runCommandLine(words: readonly string[], vbox: VirtualBox): Promise<number> {
  try {
    return (await dispatch(words, vbox)) ?? 0;
  } catch (error) {
    return explainFailure(error, findCommandName(words.find((word) => !word.startsWith("-")) ?? ""));
  }
}
