import { once } from "node:events";
import { lstat, rm } from "node:fs/promises";
import { connect, createServer, type Server, type Socket } from "node:net";
import { isExplained, reasonOf, UsageError } from "../errors.js";
import type { Session } from "../session.js";
import type { ControlCommands } from "./commands.js";

const MAX_REQUEST_LENGTH = 2 ** 20;
const MAX_CONNECTIONS = 64;
/** The size of `sun_path` on macOS, which is the smallest, less its NUL. Node.js cuts a longer path without a word. */
const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;

/** Serves `vm-manage controlvm` until the session ends. The protocol is in docs/saved-states.md. */
export async function serveControl(session: Session, path: string, commands: ControlCommands): Promise<void> {
  const answers = new Set<Promise<void>>();
  const server = createServer((socket) => {
    socket.on("error", () => socket.destroy());
    readLine(socket, (line) => {
      const answered: Promise<void> = answer(socket, line, session, commands).finally(() => answers.delete(answered));
      answers.add(answered);
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  await listenAtPath(server, path).catch((error: unknown) => {
    throw new UsageError(`Cannot make the control socket "${path}": ${reasonOf(error)}.`);
  });
  process.once("exit", () => server.close()); // This removes the socket's file.
  session.onEnd(async () => {
    server.close();
    await Promise.all(answers);
  });
}

export async function listenAtPath(server: Server, path: string): Promise<void> {
  if (process.platform !== "win32") {
    if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw new Error(`its path is over ${MAX_PATH_BYTES} bytes long`);
    await removeStaleSocket(path);
  }
  // The socket is for its owner only from the moment that it exists.
  const mask = process.umask(0o177);
  try {
    server.listen({ path });
  } finally {
    process.umask(mask);
  }
  await once(server, "listening");
}

/** A killed machine leaves its socket behind. */
async function removeStaleSocket(path: string): Promise<void> {
  const status = await lstat(path).catch(() => undefined);
  if (!status) return;
  if (!status.isSocket()) throw new Error("a file of that name exists");
  const probe = connect({ path });
  const refusal = await once(probe, "connect").then(
    () => undefined,
    (error: NodeJS.ErrnoException) => error.code,
  );
  probe.destroy();
  if (refusal !== "ECONNREFUSED") throw new Error("another process listens there");
  await rm(path);
}

function readLine(socket: Socket, onLine: (line: string) => void): void {
  let text = "";
  socket.setEncoding("utf8").on("data", function collect(chunk: string) {
    text += chunk;
    if (!chunk.includes("\n") && text.length <= MAX_REQUEST_LENGTH) return;
    socket.off("data", collect);
    onLine(text.split("\n")[0]);
  });
}

async function answer(socket: Socket, line: string, session: Session, commands: ControlCommands): Promise<void> {
  const gone = new AbortController();
  socket.on("close", () => gone.abort());
  let shownPercent = -1;
  const onProgress = ({ fraction = 0 }: { fraction: number | undefined }): void => {
    const percent = Math.floor(fraction * 100);
    if (percent > shownPercent) socket.write(`{"progress":${(shownPercent = percent) / 100}}\n`);
  };
  let reply: object;
  try {
    const { command, parameters } = parseRequest(line);
    if (!Object.hasOwn(commands, command)) throw new UsageError(`This machine has no command "${command}".`);
    reply = { result: await commands[command]({ session, parameters, signal: gone.signal, onProgress }) };
  } catch (error) {
    const code = isExplained(error) ? (error as { code?: string }).code : undefined;
    reply = { error: error instanceof Error ? error.message : String(error), code };
  }
  await new Promise((resolve) => socket.write(`${JSON.stringify(reply)}\n`, resolve));
  socket.end();
}

function parseRequest(line: string): { command: string; parameters: Record<string, unknown> } {
  try {
    const { command, parameters } = JSON.parse(line) as { command: unknown; parameters?: object };
    if (typeof command === "string" && line.length <= MAX_REQUEST_LENGTH)
      return { command, parameters: { ...parameters } };
  } catch {
    // Refused below.
  }
  throw new UsageError('A request is one line of JSON of up to 1 MiB, such as {"command":"pause"}.');
}
