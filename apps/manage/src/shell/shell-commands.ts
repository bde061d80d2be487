import { join } from "node:path";
import type { VirtualBox } from "@vm/main";
import { explainFailure, runCommandLine } from "../command-line.js";
import { findCommandName } from "../commands.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";
import { type Extension, loadExtensions, type ShellContext } from "./extensions.js";
import { splitWords } from "./words.js";

const HELP = [
  "A line is JavaScript, in which vbox is the API and await works, or else a command:",
  "  COMMAND …         any command of vm-manage, such as: list vms",
  "  help COMMAND      its forms",
  "  reloadExts        load the extensions again",
  "  quit              end the shell",
];

/** The lines of the shell that are not JavaScript. */
export class ShellCommands {
  readonly context: ShellContext;
  /** Of the latest line that failed. */
  status = 0;
  /** The exit status with which an extension has ended the shell. */
  chosenStatus: number | undefined;
  hasQuit = false;
  private extensions = new Map<string, Extension>();

  constructor(private readonly vbox: VirtualBox) {
    this.context = { vb: vbox, progressBar: showProgress };
  }

  async reload(): Promise<void> {
    this.extensions = await loadExtensions(join(this.vbox.homeFolder, "shexts"));
  }

  /** `list vms` is a command, but `list = []` and `list.length` are not. */
  accepts(line: string): boolean {
    const [, name = ""] = /^\s*([\w-]+)(?:\s*$|\s+[^=(\s])/.exec(line) ?? [];
    const isOwn = ["help", "reloadExts", "quit", "exit"].includes(name) || this.extensions.has(name);
    return isOwn || (name !== "shell" && name === name.toLowerCase() && findCommandName(name) !== undefined);
  }

  async run(line: string): Promise<void> {
    try {
      await this.dispatch(splitWords(line));
    } catch (error) {
      this.status = explainFailure(error);
    }
  }

  private async dispatch(words: string[]): Promise<void> {
    const extension = this.extensions.get(words[0]);
    if (extension) {
      const result = await extension[1](this.context, words);
      if (typeof result === "number" && result !== 0) [this.chosenStatus, this.hasQuit] = [result, true];
    } else if (words[0] === "quit" || words[0] === "exit") {
      this.hasQuit = true;
    } else if (words[0] === "reloadExts") {
      await this.reload();
    } else if (words[0] === "help" && words.length === 1) {
      print([...HELP, ...[...this.extensions].map(([name, [help]]) => `  ${name.padEnd(17)} ${help}`)]);
    } else {
      this.status = (await runCommandLine(words, this.vbox)) || this.status;
    }
  }
}
