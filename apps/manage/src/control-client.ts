import { connect } from "node:net";
import { createInterface } from "node:readline";
import { CommandError } from "./errors.js";

/** Has the machine carry out a command. Parameters and the result are JSON; bytes go as Base64. */
export type Send = <Result = void>(command: string, parameters?: object) => Promise<Result>;

type Reply = { progress: number } | { error: string } | { result?: unknown };

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ECONNREFUSED: "nothing listens there",
  EACCES: "permission is denied",
};

/** Speaks the protocol of docs/saved-states.md, with one connection for each command. */
export function controlClient(path: string, onProgress: (fraction: number) => void): Send {
  return <Result>(command: string, parameters: object = {}) =>
    new Promise<Result>((resolve, reject) => {
      const socket = connect({ path });
      const fail = (message: string): void => {
        reject(new CommandError(message));
        socket.destroy();
      };
      socket.on("close", () => fail(`The machine at "${path}" ended before it answered.`));
      socket.write(`${JSON.stringify({ command, parameters })}\n`);
      createInterface({ input: socket })
        .on("error", ({ code = "", message }: NodeJS.ErrnoException) => {
          fail(`Cannot reach "${path}": ${REASONS[code] ?? message}. Give the socket of vm-headless --control.`);
        })
        .on("line", (line) => {
          const reply = parseReply(line);
          if (!reply) return fail(`"${path}" is not the control socket of a machine.`);
          if ("progress" in reply) return onProgress(reply.progress);
          if ("error" in reply) return fail(String(reply.error));
          resolve(reply.result as Result);
          socket.destroy();
        });
    });
}

function parseReply(line: string): Reply | undefined {
  try {
    const reply: unknown = JSON.parse(line);
    return typeof reply === "object" && reply !== null ? reply : undefined;
  } catch {
    return undefined;
  }
}
