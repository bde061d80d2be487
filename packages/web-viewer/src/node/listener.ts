import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { type AddressInfo, isIPv6 } from "node:net";
import { type WebSocket, WebSocketServer } from "ws";
import { SUBPROTOCOL } from "../protocol.js";
import { bind } from "./bind.js";
import { Client } from "./client.js";
import type { WebViewerOptions } from "./options.js";
import { createOriginCheck } from "./origins.js";
import { servePage } from "./pages.js";
import { Strangers } from "./strangers.js";

const MAX_VIEWERS = 16;
const MAX_MESSAGE_BYTES = 256 * 1024;

/** A web viewer's server on a TCP port. */
export interface WebViewerListener {
  /** The viewer's own page, and the `src` of an element in another. */
  readonly url: string;
  readonly port: number;
  /** Disconnects all viewers and frees the port. */
  close(): Promise<void>;
}

/** Serves one machine to `<vm-viewer>` elements, with the element's script and a page that holds one. */
export async function listenWebViewer(options: WebViewerOptions): Promise<WebViewerListener> {
  const { tls, onEvent } = options;
  const allowsOrigin = createOriginCheck(options);
  const server = tls ? createTlsServer({ ...tls, minVersion: "TLSv1.2" }, servePage) : createServer(servePage);
  const strangers = new Strangers();
  const [clients, seated] = [new Set<Client>(), new Set<Client>()];
  let nextId = 1;

  function obstacleTo({ headers }: IncomingMessage): string | undefined {
    const { origin, host, "sec-websocket-protocol": protocols } = headers;
    if (!allowsOrigin(origin, host)) return `its origin, "${origin?.slice(0, 200) ?? ""}", is not allowed`;
    return protocols?.split(/, */).includes(SUBPROTOCOL) ? undefined : `it does not speak ${SUBPROTOCOL}`;
  }

  function accept(webSocket: WebSocket, request: IncomingMessage): void {
    const client: Client = new Client(webSocket, {
      options,
      id: nextId++,
      address: addressOf(request),
      takeSeat() {
        if (seated.size >= MAX_VIEWERS) return false;
        seated.add(client);
        strangers.admit(request.socket);
        return true;
      },
      onEnd() {
        clients.delete(client);
        seated.delete(client);
      },
    });
    clients.add(client);
  }

  const upgrades = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_MESSAGE_BYTES,
    autoPong: false,
    allowSynchronousEvents: false, // One message a turn: a viewer that floods cannot keep the guest from running.
    perMessageDeflate: { zlibDeflateOptions: { level: 1, chunkSize: 256 * 1024 } }, // zlib runs on other threads.
    handleProtocols: () => SUBPROTOCOL,
    verifyClient({ req: request }, answer) {
      const reason = obstacleTo(request);
      if (reason) onEvent?.({ type: "refusal", address: addressOf(request), reason });
      answer(!reason, 403);
    },
  });
  server.on("connection", (socket) => strangers.add(socket));
  server.on("upgrade", (request, socket, head) => upgrades.handleUpgrade(request, socket, head, accept));

  const bound = await bind(server, options);
  let closing: Promise<unknown> | undefined;
  return {
    url: `${tls ? "https" : "http"}://${hostOf(bound)}:${bound.port}/`,
    port: bound.port,
    async close() {
      closing ??= once(server.close(), "close");
      for (const client of clients) client.end("server-closed", "the server has closed");
      strangers.dropAll();
      await closing;
    },
  };
}

/** An IPv4 address has one spelling, also on a socket that takes both families. */
function addressOf({ socket }: IncomingMessage): string {
  return socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, "") ?? "unknown";
}

function hostOf({ address }: AddressInfo): string {
  if (address === "::" || address === "0.0.0.0") return "localhost";
  return isIPv6(address) ? `[${address}]` : address;
}
