import { parseAddress } from "../addresses.js";
import { ByteQueue, bytes16, read16 } from "../bytes.js";
import type { Endpoint } from "../host.js";
import type { Network } from "../network.js";

export const DNS_PORT = 53;
/** A guest's resolver waits five seconds, which leaves time for a second server. */
const TIMEOUT_NS = 2e9;

export type Transport = "udp" | "tcp";

/** `undefined` for anything but an IPv4 `ADDRESS[:PORT]`. */
export function parseNameServer(text: string): Endpoint | undefined {
  const [, address = "", port = DNS_PORT] = /^([\d.]+)(?::(\d+))?$/.exec(text.trim()) ?? [];
  const isValid = parseAddress(address) !== undefined && Number(port) >= 1 && Number(port) <= 0xffff;
  return isValid ? { address, port: Number(port) } : undefined;
}

/** Passes queries on to name servers, byte for byte. */
export class DnsProxy {
  private readonly exchanges = new Set<AbortController>();
  private isClosed = false;

  constructor(
    private readonly network: Network,
    private readonly serverNames: () => readonly string[],
  ) {}

  get servers(): Endpoint[] {
    return this.serverNames().flatMap((name) => parseNameServer(name) ?? []);
  }

  /** Asks each server in turn. @returns The first answer, or `undefined` if none comes. */
  async forward(query: Uint8Array, transport: Transport): Promise<Uint8Array | undefined> {
    for (const server of this.servers) {
      if (this.isClosed) break;
      const exchange = new AbortController();
      const timeout = this.network.clock.createTimer(() => exchange.abort());
      timeout.arm(this.network.clock.now() + TIMEOUT_NS);
      this.exchanges.add(exchange);
      const ask = transport === "udp" ? this.askByUdp : this.askByTcp;
      const answer = await Promise.race([
        ask.call(this, server, query, exchange.signal).catch(() => undefined),
        whenAborted(exchange.signal),
      ]);
      timeout.cancel();
      exchange.abort();
      this.exchanges.delete(exchange);
      if (answer) return answer;
    }
    return undefined;
  }

  close(): void {
    this.isClosed = true;
    for (const exchange of this.exchanges) exchange.abort();
  }

  /** Each query has a port of its own, and hears only that server with the query's ID (RFC 5452 §9). */
  private askByUdp(server: Endpoint, query: Uint8Array, signal: AbortSignal): Promise<Uint8Array | undefined> {
    return new Promise((resolve, reject) => {
      const receive = (bytes: Uint8Array, { address, port }: Endpoint): void => {
        const isAnswer = address === server.address && port === server.port && read16(bytes, 0) === read16(query, 0);
        if (isAnswer) resolve(new Uint8Array(bytes));
      };
      const at = { address: this.sourceFor(server) ?? "0.0.0.0", port: 0 };
      this.network.sockets.bindUdp(at, receive).then((socket) => {
        if (!signal.aborted) socket.send(query, server);
        void whenAborted(signal).then(() => socket.close());
      }, reject);
    });
  }

  private async askByTcp(server: Endpoint, query: Uint8Array, signal: AbortSignal): Promise<Uint8Array | undefined> {
    const stream = await this.network.sockets.connectTcp(server, signal, this.sourceFor(server));
    void whenAborted(signal).then(() => stream.close("orderly"));
    await stream.write(Uint8Array.from([...bytes16(query.length), ...query]));
    const received = new ByteQueue();
    for (let bytes; (bytes = await stream.read());) {
      received.append(bytes);
      const length = 2 + read16(received.peek(0, 2), 0);
      if (received.length >= length) return received.take(length).subarray(2);
    }
    return undefined;
  }

  /** Talk with a server on the host's loopback opens no port to the outside. */
  private sourceFor({ address }: Endpoint): string | undefined {
    return this.network.bindAddress ?? (address.startsWith("127.") ? "127.0.0.1" : undefined);
  }
}

function whenAborted(signal: AbortSignal): Promise<undefined> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(undefined);
    else signal.addEventListener("abort", () => resolve(undefined));
  });
}
