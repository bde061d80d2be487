import type { Socket } from "node:net";
import { type SecureContext, TLSSocket } from "node:tls";
import type { RdpServer } from "../server.js";

/** How long a closed connection may take to deliver its last words. */
const LINGER_MS = 2000;

/** Joins a TCP connection to the server. */
export function serveSocket(server: RdpServer, plain: Socket, secureContext: SecureContext | undefined): void {
  let socket = plain;
  const connection = server.accept({
    address: plain.remoteAddress ?? "unknown",
    write: (bytes, onSent) => void socket.write(bytes, () => onSent()),
    startTls() {
      plain.off("data", receive);
      socket = new TLSSocket(plain, { isServer: true, secureContext });
      watch(socket);
    },
    close() {
      const linger = setTimeout(() => socket.destroy(), LINGER_MS).unref();
      socket.once("close", () => clearTimeout(linger));
      socket.end();
    },
  });

  function receive(bytes: Buffer): void {
    connection.receive(bytes);
    // One read per turn of the event loop: a client that floods cannot keep the guest from running.
    const current = socket;
    if (bytes.length < 4096) return;
    current.pause();
    setImmediate(() => current.resume());
  }

  function watch(stream: Socket): void {
    stream.on("data", receive);
    stream.on("error", (error: NodeJS.ErrnoException) => connection.end(`its connection failed (${error.code})`));
    stream.on("close", () => connection.end());
  }

  watch(plain);
}
