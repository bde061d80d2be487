import { statSync } from "node:fs";
import type { Console, MutableMachine, Progress, VirtualBox } from "@vm/main";
import { openConsole } from "@vm/main/node";
import { parseOptions, readAll, takeOperands } from "../arguments/options.js";
import type { Reader } from "../arguments/values.js";
import type { Outcome, Subcommand, Subcommands } from "../command.js";
import { applyOptions, OPTIONS } from "../modifyvm/options.js";
import { awaitCancelable, showProgress } from "../output/progress.js";
import { withConsole } from "../sessions.js";

/** A running machine: a registered one, or that of `vm-headless --control SOCKET`. */
export interface Target {
  readonly console: Console;
  readonly registered?: { readonly vbox: VirtualBox; readonly machine: MutableMachine };
}

export type ControlCommands = Subcommands<Target>;

function namesSocket(name: string): boolean {
  try {
    return name.startsWith("\\\\.\\pipe\\") || statSync(name).isSocket();
  } catch {
    return name.includes("/"); // No machine has such a name, and the client says why it cannot connect.
  }
}

export async function withTarget(
  vbox: VirtualBox,
  name: string,
  work: (target: Target) => Outcome,
): Promise<number | void> {
  if (namesSocket(name)) return work({ console: openConsole(name) });
  return withConsole(vbox.findMachine(name), (console, { machine }) =>
    work({ console, registered: { vbox, machine } }),
  );
}

/** A registered machine keeps such a change in its settings, so there it is made as `modifyvm` would. */
export function changeSetting({ registered }: Target, ...words: string[]): Promise<void> | undefined {
  return registered && applyOptions(registered.vbox, registered.machine, parseOptions(words, OPTIONS).occurrences);
}

/** With a socket, which VBoxManage does not know, only a terminal is shown the percentages. */
export function follow(progress: Progress, { registered }: Target): Promise<void> {
  return registered || process.stderr.isTTY ? showProgress(progress) : awaitCancelable(progress);
}

/** A subcommand without arguments. */
export function plain(act: (target: Target) => PromiseLike<unknown>): Subcommand<Target> {
  return {
    usage: "",
    async run(words, target) {
      takeOperands(parseOptions(words, {}).operands);
      await act(target);
    },
  };
}

/** A subcommand whose arguments are one value. */
export function withValue<Value>(
  reader: Reader<Value>,
  act: (value: Value, target: Target, number: number) => PromiseLike<unknown>,
): Subcommand<Target> {
  return {
    usage: reader.hint,
    run: async (words, target, number) => void (await act(readAll("the subcommand", reader, words), target, number)),
  };
}
