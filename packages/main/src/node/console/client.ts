import { resultCodeOf, VirtualBoxError } from "../../errors.js";
import type { Task } from "../progress.js";

type Reply = { progress: number } | { error: string; code?: string } | { result?: unknown };

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist",
  ECONNREFUSED: "nothing listens there",
  EACCES: "permission is denied",
};

/** The machine has not got the command, since its socket was closed. */
export class Unreachable extends VirtualBoxError {}

/** One command of the protocol in docs/saved-states.md. Closing the connection cancels it. */
export async function sendCommand<Result = void>(
  path: string,
  command: string,
  parameters: object = {},
  task?: Task,
): Promise<Result> {
  const { connect } = await import("node:net");
  const socket = connect({ path, signal: task?.signal }).setEncoding("utf8");
  socket.write(`${JSON.stringify({ command, parameters })}\n`);
  try {
    for await (const line of linesOf(socket)) {
      const reply = parseReply(line, path);
      if ("progress" in reply) task?.onProgress(reply.progress);
      else if ("error" in reply) throw new VirtualBoxError(resultCodeOf(reply.code) ?? "VBOX_E_VM_ERROR", reply.error);
      else return reply.result as Result;
    }
  } catch (cause) {
    const { syscall, code = "", message } = cause as NodeJS.ErrnoException;
    if (!syscall) throw cause;
    if (syscall === "connect") {
      throw new Unreachable("VBOX_E_INVALID_VM_STATE", `Cannot reach "${path}": ${REASONS[code] ?? message}.`, {
        cause,
      });
    }
  } finally {
    socket.destroy();
  }
  throw new VirtualBoxError("VBOX_E_INVALID_VM_STATE", `The machine at "${path}" ended before it answered.`);
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of chunks) {
    const lines = chunk.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
  }
}

function parseReply(line: string, path: string): Reply {
  try {
    const reply: unknown = JSON.parse(line);
    if (reply instanceof Object) return reply;
  } catch {
    // Refused below.
  }
  throw new VirtualBoxError("VBOX_E_IPRT_ERROR", `"${path}" is not the control socket of a machine.`);
}
