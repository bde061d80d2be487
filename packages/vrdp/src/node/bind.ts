import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { type AddressInfo, BlockList, createServer, isIPv6, type Server, type Socket } from "node:net";

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

/** Errors after which another port may do. */
const PORT_TAKEN = ["EADDRINUSE", "EACCES"];
/** Errors of a host without IPv6. */
const NO_SUCH_FAMILY = ["EAFNOSUPPORT", "EADDRNOTAVAIL"];

export function isLoopback(address: string): boolean {
  return loopback.check(address, isIPv6(address) ? "ipv6" : "ipv4");
}

/** What to bind for the user's word. A second address is IPv6, and is left out on a host that lacks it. */
export async function resolveAddresses(address: string = "localhost"): Promise<string[]> {
  const name = address.trim().replace(/^\[(.*)\]$/, "$1");
  if (name === "" || name.toLowerCase() === "localhost") return ["127.0.0.1", "::1"];
  if (name === "*" || name === "::") return ["0.0.0.0", "::"];
  try {
    return [(await lookup(name)).address];
  } catch (cause) {
    throw new Error(`The address "${address}" is neither an IP address nor a known host name.`, { cause });
  }
}

/** Listens on the first of the ports that is free on all the addresses. */
export async function bindFirstFree(
  addresses: string[],
  ports: number[],
  onSocket: (socket: Socket) => void,
): Promise<Server[]> {
  // The port that the system picks for IPv4 may be taken for IPv6.
  for (const port of ports.flatMap((port) => (port === 0 ? [0, 0, 0] : port))) {
    const servers: Server[] = [];
    try {
      for (const host of addresses) {
        const server = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 }, onSocket);
        server.listen({ host, port: servers[0] ? addressOf(servers[0]).port : port, ipv6Only: isIPv6(host) });
        try {
          await once(server, "listening");
          server.on("error", () => undefined); // A failed accept, as without free descriptors, loses only that client.
          servers.push(server);
        } catch (error) {
          if (servers.length === 0 || !NO_SUCH_FAMILY.includes(codeOf(error))) throw error;
        }
      }
      return servers;
    } catch (cause) {
      for (const server of servers) server.close();
      if (PORT_TAKEN.includes(codeOf(cause))) continue;
      throw new Error(`The RDP server cannot listen on ${addresses[0]} (${codeOf(cause)}).`, { cause });
    }
  }
  const which = ports.length === 1 ? `Port ${ports[0]} is` : `All ${ports.length} ports from ${ports[0]} on are`;
  throw new Error(`${which} in use or reserved. Give the RDP server another port, or a range such as 5000-5050.`);
}

export function addressOf(server: Server): AddressInfo {
  return server.address() as AddressInfo;
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? String(error);
}
