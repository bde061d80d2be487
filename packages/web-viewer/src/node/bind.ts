import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { type AddressInfo, BlockList, isIPv6, type Server } from "node:net";
import { WebViewerError } from "./errors.js";
import type { WebViewerOptions } from "./options.js";

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8);
loopback.addAddress("::1", "ipv6");

/** Listens where the options say, unless that would expose the machine in a way that they do not ask for. */
export async function bind(server: Server, options: WebViewerOptions): Promise<AddressInfo> {
  const { address = "localhost", port = 0 } = options;
  try {
    const host = await resolveHost(address.trim().replace(/^\[(.*)\]$/, "$1"));
    if (!host || !loopback.check(host, isIPv6(host) ? "ipv6" : "ipv4")) checkExposure(options);
    await once(server.listen({ host, port }), "listening");
  } catch (cause) {
    if (cause instanceof WebViewerError) throw cause;
    const problem = `The web viewer cannot listen on port ${port} of "${address}" (${(cause as NodeJS.ErrnoException).code}).`;
    throw new WebViewerError("WEB_VIEWER_CANNOT_LISTEN", `${problem} Give it another port or address.`, { cause });
  }
  server.on("error", () => undefined); // A failed accept, as without free descriptors, loses only that viewer.
  return server.address() as AddressInfo;
}

/** @returns `undefined` for every interface. */
async function resolveHost(name: string): Promise<string | undefined> {
  if (name === "*") return undefined;
  return name === "" || name.toLowerCase() === "localhost" ? "127.0.0.1" : (await lookup(name)).address;
}

function checkExposure({ address, gate, allowAnyone, tls, allowPlainText }: WebViewerOptions): void {
  if (!gate && !allowAnyone) {
    const problem = `Without a login, anybody who reaches "${address}" would control the machine.`;
    throw new WebViewerError("WEB_VIEWER_OPEN_TO_ANYONE", `${problem} Give a gate, or allowAnyone.`);
  }
  if (!tls && !allowPlainText) {
    const problem = `Without TLS, passwords and the screen would cross the network of "${address}" in the clear.`;
    throw new WebViewerError("WEB_VIEWER_NEEDS_TLS", `${problem} Give tls, or allowPlainText.`);
  }
}
