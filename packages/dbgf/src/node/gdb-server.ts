import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import type { Debugger } from "../debugger.js";
import { DebugError } from "../errors.js";
import { checkArchitecture, GdbStub, type GdbStubOptions } from "../gdb/stub.js";
import { ioFailure } from "./failure.js";

export interface GdbServerOptions extends Omit<GdbStubOptions, "send"> {
  /** With 0, the system chooses. */
  readonly port: number;
  /** By default 127.0.0.1. The protocol has no password: whoever connects controls the guest. */
  readonly address?: string;
}

export interface GdbServer {
  readonly port: number;
  /** Stops listening. With a status, a client is told that the machine has ended; without, it runs on. */
  close(exitStatus?: number): Promise<void>;
}

const MAX_CONNECTIONS = 16;
/** GDB waits for each answer. Only a client that asks and never reads gets this far ahead. */
const MAX_UNREAD_BYTES = 2 ** 24;
/** Any web page can make a browser post packets to a loopback port. */
const HTTP_REQUEST = /^[A-Z]+ \S+ HTTP\/|^(GET|HEAD|POST) \//;

/** Serves one GDB at a time over TCP. */
export async function listenForGdb(debug: Debugger, options: GdbServerOptions): Promise<GdbServer> {
  const { port, address = "127.0.0.1" } = options;
  checkArchitecture(options.architecture);
  if (!Number.isInteger(port) || port < 0 || port > 0xffff) {
    throw new DebugError("DBGF_BAD_ARGUMENT", `The port for GDB must be from 0 to 65535, not "${port}".`);
  }
  const clients = new Map<Socket, GdbStub>();
  const server = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 }, (socket) =>
    serve(socket, debug, options, clients),
  );
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, address), "listening").catch((error: unknown) => {
    throw ioFailure(`listen for GDB on ${address}:${port}`, error);
  });
  server.on("error", (error) => options.report?.(ioFailure("accept a connection from GDB", error).message));
  return {
    port: (server.address() as AddressInfo).port,
    async close(exitStatus?: number): Promise<void> {
      for (const [socket, stub] of clients) {
        if (exitStatus !== undefined) stub.exit(exitStatus);
        socket.destroy();
      }
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

function serve(socket: Socket, debug: Debugger, options: GdbServerOptions, clients: Map<Socket, GdbStub>): void {
  const refuse = (reason: string): void => {
    options.report?.(`A connection to the port for GDB is closed: ${reason}.`);
    socket.destroy();
  };
  const send = (bytes: Uint8Array): void => {
    if (socket.destroyed) return;
    if (socket.writableLength > MAX_UNREAD_BYTES) refuse("it does not read its answers");
    else socket.write(bytes);
  };
  const stub = new GdbStub(debug, { ...options, send });
  clients.set(socket, stub);
  socket.on("data", (bytes: Buffer) => {
    const isFirst = socket.bytesRead === bytes.length;
    const isTaken = [...clients.values()].some((other) => other !== stub && other.isAttached);
    if (isTaken) refuse("another GDB is attached");
    else if (isFirst && HTTP_REQUEST.test(bytes.toString("latin1", 0, 256))) refuse("it speaks HTTP");
    else stub.receive(bytes);
  });
  for (const event of ["end", "error", "close"]) socket.on(event, () => stub.disconnect());
  socket.on("close", () => clients.delete(socket));
}
