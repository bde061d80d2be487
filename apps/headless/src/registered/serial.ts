import { once } from "node:events";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { connect, createServer, type NetConnectOpts, type Socket } from "node:net";
import type { SerialPort } from "@vm/machine";
import type { Frozen, SerialPortSettings } from "@vm/main";
import { listenAtPath } from "../control/server.js";
import { reasonOf, tellUser, UsageError } from "../errors.js";

type Mode = Frozen<Pick<SerialPortSettings, "hostMode" | "server" | "path">>;
export type Disconnect = () => void;

/** What a peer has not read beyond this is lost, as on a real line. */
const MAX_BACKLOG_BYTES = 2 ** 24;

/** Connects a serial port as `--uartmode` says. */
export async function connectSerial(port: SerialPort, mode: Mode, fileMode: "w" | "a"): Promise<Disconnect> {
  try {
    if (mode.hostMode === "RawFile") return toFile(port, mode.path, fileMode);
    if (mode.hostMode !== "HostPipe" && mode.hostMode !== "TCP") return () => undefined;
    return await (mode.server ? serve(port, mode) : dial(port, mode));
  } catch (error) {
    throw new UsageError(`Cannot connect the serial port to "${mode.path}": ${reasonOf(error)}.`);
  }
}

function toFile(port: SerialPort, path: string, fileMode: "w" | "a"): Disconnect {
  const file = openSync(path, fileMode);
  const stopListening = port.onOutput((bytes) => {
    try {
      writeFileSync(file, bytes);
    } catch (error) {
      tellUser(`The serial output to "${path}" ends here: ${reasonOf(error)}.`);
      stopListening();
    }
  });
  return () => {
    stopListening();
    closeSync(file);
  };
}

async function dial(port: SerialPort, mode: Mode): Promise<Disconnect> {
  const socket = connect(placeOf(mode));
  await once(socket, "connect");
  join(port, socket);
  return () => socket.destroySoon();
}

/** A port has one peer. A new one takes the place of the old. */
async function serve(port: SerialPort, mode: Mode): Promise<Disconnect> {
  let peer: Socket | undefined;
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    peer?.destroy();
    join(port, (peer = socket));
  });
  if (mode.hostMode === "HostPipe") await listenAtPath(server, mode.path);
  else await once(server.listen(placeOf(mode)), "listening");
  return () => {
    peer?.destroySoon();
    server.close();
  };
}

function placeOf({ hostMode, path }: Mode): NetConnectOpts {
  if (hostMode === "HostPipe") return { path };
  const [, host = "127.0.0.1", port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(path.trim()) ?? [];
  if (!port) throw new Error("it is neither PORT nor HOST:PORT");
  return { host, port: Number(port) };
}

function join(port: SerialPort, socket: Socket): void {
  const stopListening = port.onOutput(
    (bytes) => socket.writable && socket.writableLength < MAX_BACKLOG_BYTES && socket.write(bytes),
  );
  socket
    .setNoDelay()
    .on("error", () => socket.destroy())
    .on("close", stopListening);
  socket.on("data", (bytes: Buffer) => {
    socket.pause();
    void port.send(bytes).then(() => socket.resume());
  });
}
