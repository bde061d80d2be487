import { once } from "node:events";
import { createSecureContext } from "node:tls";
import type { RdpServerOptions } from "../options.js";
import { RdpServer } from "../server.js";
import { addressOf, bindFirstFree, isLoopback, resolveAddresses } from "./bind.js";
import { type CertificateOptions, loadCertificate } from "./certificate.js";
import { createPlatform } from "./platform.js";
import { parsePorts } from "./ports.js";
import { serveSocket } from "./transport.js";

/** Where and how {@link listenRdp} listens. */
export interface ListenOptions extends RdpServerOptions, CertificateOptions {
  /** A port or a list such as `5000,5010-5012`, of which the first free one is taken. 0 is any; the default is 3389. */
  readonly port?: number | string;
  /** The default, `localhost`, is loopback, and `*` is every interface, each for IPv4 and IPv6. */
  readonly address?: string;
  /** Lets a server without an authenticator listen beyond loopback. */
  readonly allowAnyone?: boolean;
}

/** An RDP server on a TCP port. */
export interface RdpListener {
  readonly server: RdpServer;
  readonly port: number;
  readonly addresses: readonly string[];
  /** The SHA-256 of the TLS certificate, as hexadecimal bytes with colons. Absent without TLS. */
  readonly fingerprint: string | undefined;
  /** Disconnects all clients and frees the port. */
  close(): Promise<void>;
}

/** Starts an RDP server. It shows black until its first frame. */
export async function listenRdp(options: ListenOptions = {}): Promise<RdpListener> {
  const { security = "tls" } = options;
  const ports = parsePorts(options.port);
  const addresses = await resolveAddresses(options.address);
  if (!options.authenticator && !options.allowAnyone && !addresses.every(isLoopback)) {
    const problem = `Without authentication, anybody who reaches ${options.address} would control this desktop.`;
    throw Object.assign(new Error(`${problem} Give an authenticator, or allowAnyone.`), {
      code: "VRDP_OPEN_TO_ANYONE",
    });
  }
  const server = new RdpServer(await createPlatform(security !== "tls"), options);
  const certificate = security === "rdp" ? undefined : await loadCertificate(options);
  const context = certificate && createSecureContext({ ...certificate, minVersion: "TLSv1.2" });
  const listeners = await bindFirstFree(addresses, ports, (socket) => serveSocket(server, socket, context));
  let closing: Promise<unknown> | undefined;
  return {
    server,
    port: addressOf(listeners[0]).port,
    addresses: listeners.map((listener) => addressOf(listener).address),
    fingerprint: certificate?.fingerprint,
    async close() {
      closing ??= Promise.all(listeners.map((listener) => once(listener.close(), "close")));
      server.close();
      await closing;
    },
  };
}
