import { promises as dns } from "node:dns";
import type { DnsRecord, Resolver } from "../host.js";

/**
 * Finds addresses as the host's programs do, with its hosts file and its VPNs, and asks its name servers for other
 * records. With `servers` (`ADDRESS[:PORT]`), it asks only those.
 */
export function createNodeResolver(servers?: readonly string[]): Resolver {
  const resolver = new dns.Resolver();
  if (servers) resolver.setServers(servers);

  async function addressesOf(name: string): Promise<string[]> {
    if (servers) return resolver.resolve4(name);
    return (await dns.lookup(name, { family: 4, all: true })).map(({ address }) => address);
  }

  async function recordsOf(name: string, type: DnsRecord["type"]): Promise<DnsRecord[]> {
    switch (type) {
      case "A":
        return (await addressesOf(name)).map((address) => ({ type, address }));
      case "MX":
        return (await resolver.resolveMx(name)).map(({ priority, exchange }) => ({ type, priority, name: exchange }));
      case "SRV":
        return (await resolver.resolveSrv(name)).map((service) => ({ ...service, type }));
      case "TXT":
        return (await resolver.resolveTxt(name)).map((strings) => ({ type, strings }));
      default:
        return ((await resolver.resolve(name, type)) as string[]).map((target) => ({ type, name: target }));
    }
  }

  return (name, type) =>
    recordsOf(name, type).catch((error: NodeJS.ErrnoException) => {
      if (error.code === dns.NODATA) return [];
      if (error.code === dns.NOTFOUND) return undefined;
      throw error;
    });
}

/** The name servers that the host is set to use now. */
export const hostNameServers = (): string[] => new dns.Resolver().getServers();
