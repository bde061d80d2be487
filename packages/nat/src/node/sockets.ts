import { createSocket } from "node:dgram";
import { once, type EventEmitter } from "node:events";
import { createServer, Socket, type AddressInfo } from "node:net";
import type { Endpoint, HostDatagramSocket, HostListener, HostSockets, HostStream } from "../host.js";

const MAX_QUEUED_DATAGRAMS = 1024;
const REASONS: Record<string, string> = {
  EADDRINUSE: "it is in use",
  EACCES: "permission is denied; choose a port from 1024 up",
  EADDRNOTAVAIL: "this host has no such address",
};

/** The sockets of `node:net` and `node:dgram`. */
export const nodeSockets: HostSockets = { connectTcp, listenTcp, bindUdp };

async function connectTcp(
  { address, port }: Endpoint,
  signal: AbortSignal,
  localAddress?: string,
): Promise<HostStream> {
  const socket = new Socket({ allowHalfOpen: true });
  const stream = streamOf(socket);
  try {
    await once(socket.connect({ port, host: address, localAddress }), "connect", { signal });
    return stream;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

async function listenTcp({ address, port }: Endpoint, accept: (stream: HostStream) => void): Promise<HostListener> {
  const server = createServer({ allowHalfOpen: true }, (socket) => accept(streamOf(socket)));
  await listening(server.listen(port, address));
  return { port: (server.address() as AddressInfo).port, close: () => void server.close() };
}

async function bindUdp(
  at: Endpoint,
  receive: (bytes: Uint8Array, from: Endpoint) => void,
): Promise<HostDatagramSocket> {
  const socket = createSocket("udp4", receive);
  const bound = listening(socket);
  socket.bind(at.port, at.address);
  await bound;
  let isOpen = true;
  return {
    port: socket.address().port,
    send(bytes: Uint8Array, to: Endpoint): void {
      const canSend = isOpen && to.port !== 0 && socket.getSendQueueCount() < MAX_QUEUED_DATAGRAMS;
      if (canSend) socket.send(bytes, to.port, to.address);
    },
    close(): void {
      if (isOpen) socket.close();
      isOpen = false;
    },
  };
}

async function listening(socket: EventEmitter & { close(): unknown }): Promise<void> {
  socket.on("error", ignore); // Later errors concern one client or one datagram.
  await once(socket, "listening").catch((cause: NodeJS.ErrnoException) => {
    socket.close();
    throw new Error(REASONS[cause.code ?? ""] ?? cause.message, { cause });
  });
}

function streamOf(socket: Socket): HostStream {
  // The guest's TCP has already decided when to send. Errors come out of `read` and `write`.
  socket.setNoDelay().on("error", ignore);
  const chunks = socket.iterator({ destroyOnReturn: false });
  return {
    read: async () => (await chunks.next()).value,
    write: (bytes) =>
      new Promise((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve()))),
    end: () => void socket.end(),
    close: (how) => void (how === "reset" && !socket.destroyed ? socket.resetAndDestroy() : socket.destroy()),
  };
}

function ignore(): void {}
