import { once } from "node:events";
import { createInterface } from "node:readline";
import { type REPLServer, start } from "node:repl";
import { PassThrough, type Readable } from "node:stream";
import { inspect, types } from "node:util";
import { takeOperands } from "../arguments/options.js";
import type { Command } from "../command.js";
import { print } from "../output/streams.js";
import { ShellCommands } from "./shell-commands.js";

function startPrompt(commands: ShellCommands, input: Readable, terminal: boolean): REPLServer {
  function writer(value: unknown): string {
    if (!types.isNativeError(value)) return inspect(value, { colors: terminal, getters: true, depth: 1 });
    commands.status = 1;
    return `${value.name}: ${value.message}`;
  }
  const prompt = terminal ? "vbox> " : "";
  const server = start({
    input,
    output: process.stdout,
    terminal,
    prompt,
    writer,
    ignoreUndefined: true,
    useGlobal: true,
  });
  const evaluate = server.eval;
  const evaluateLine: REPLServer["eval"] = (line, context, file, done) => {
    if (!commands.accepts(line)) return evaluate.call(server, line, context, file, done);
    commands.run(line).then(
      () => (commands.hasQuit ? server.close() : done(null, undefined)),
      (error: Error) => done(error, undefined),
    );
  };
  Object.assign(server.context, { vbox: commands.context.vb, ctx: commands.context });
  return Object.assign(server, { eval: evaluateLine });
}

/** Node.js would start each line of a pipe before the last one's `await` has ended, so they are handed over singly. */
async function runScript(commands: ShellCommands): Promise<void> {
  const input = new PassThrough();
  const server = startPrompt(commands, input, false);
  let onReady = (): void => undefined;
  let isClosed = false;
  server.displayPrompt = () => onReady();
  server.on("exit", () => ((isClosed = true), onReady()));
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
  for await (const line of lines) {
    await new Promise<void>((resolve) => {
      onReady = resolve;
      input.write(`${line.replace(/^\ufeff/, "")}\n`);
    });
    if (isClosed) break;
  }
  server.close();
  process.stdin.destroy();
}

export const shell: Command = {
  usage: [""],
  notes: [
    "vbox is the VirtualBox object of @vm/main. A line may also be any command of vm-manage.",
    "The .mjs files in the registry's shexts folder add commands.",
  ],
  examples: ["", "< script.js"],
  async run(words, vbox) {
    takeOperands(words);
    const commands = new ShellCommands(vbox);
    await commands.reload();
    if (!process.stdin.isTTY) return runScript(commands).then(() => commands.chosenStatus ?? commands.status);
    print('The API is in "vbox". Type "help" for more.');
    await once(startPrompt(commands, process.stdin, true), "exit");
    return commands.chosenStatus;
  },
};
