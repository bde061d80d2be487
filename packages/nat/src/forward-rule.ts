import { HOST_LOOPBACK, parseAddress } from "./addresses.js";
import { NatError } from "./errors.js";

/** Leads a port of the host to one of the guest. */
export interface ForwardRule {
  /** By default `tcp`. */
  readonly protocol?: "tcp" | "udp";
  /** An IPv4 address of the host, or 0.0.0.0 for all. By default 127.0.0.1. */
  readonly hostAddress?: string;
  /** 0 takes any free port. */
  readonly hostPort: number;
  /** One of the network's addresses. By default the one that DHCP gives. */
  readonly guestAddress?: string;
  readonly guestPort: number;
}

/** A rule in force. `hostPort` is the port that was bound. */
export interface ForwardedPort extends Required<ForwardRule> {
  /** Stops listening. TCP connections that are open go on. */
  close(): void;
}

/**
 * Reads `[ADDRESS:]HOSTPORT:GUESTPORT[/udp]`.
 * @throws {@link NatError} if it is anything else.
 */
export function parseForwardRule(text: string): ForwardRule {
  const match = /^(?:([^:]+):)?(\d+):(\d+)(?:\/(tcp|udp))?$/.exec(text.trim().toLowerCase());
  if (!match) {
    const form = "[ADDRESS:]HOSTPORT:GUESTPORT[/udp], such as 2222:22";
    throw new NatError("NAT_BAD_SETTING", `A forwarded port is ${form}, not ${JSON.stringify(text.slice(0, 60))}.`);
  }
  const [, address, hostPort, guestPort, protocol] = match;
  return checkForwardRule({
    protocol: protocol as ForwardRule["protocol"],
    hostAddress: address === "localhost" ? HOST_LOOPBACK : address,
    hostPort: Number(hostPort),
    guestPort: Number(guestPort),
  });
}

export function checkForwardRule(rule: ForwardRule): Required<Omit<ForwardRule, "guestAddress">> {
  const { protocol = "tcp", hostAddress = HOST_LOOPBACK, hostPort, guestPort } = rule;
  const refuse = (what: string, expected: string, found: unknown): never => {
    throw new NatError("NAT_BAD_SETTING", `The ${what} of a forwarded port must be ${expected}, not ${found}.`);
  };
  if (protocol !== "tcp" && protocol !== "udp") refuse("protocol", "tcp or udp", protocol);
  if (parseAddress(hostAddress) === undefined) refuse("host address", "IPv4, such as 127.0.0.1", hostAddress);
  if (!isPort(hostPort)) refuse("host port", "from 0 to 65535", hostPort);
  if (!isPort(guestPort) || guestPort === 0) refuse("guest port", "from 1 to 65535", guestPort);
  return { protocol, hostAddress, hostPort, guestPort };
}

function isPort(port: number): boolean {
  return Number.isInteger(port) && port >= 0 && port <= 0xffff;
}
