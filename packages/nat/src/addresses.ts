/** An IPv4 address is an unsigned 32-bit number everywhere but at the host's interface. */
export const GATEWAY = 0x0a00_0202;
export const NAME_SERVER = 0x0a00_0203;
export const GUEST = 0x0a00_020f;
export const NETMASK = 0xffff_ff00;
export const BROADCAST = 0xffff_ffff;
export const HOST_LOOPBACK = "127.0.0.1";

/** The two ends of a conversation, as the guest sees them. */
export interface Flow {
  readonly guestAddress: number;
  readonly guestPort: number;
  readonly remoteAddress: number;
  readonly remotePort: number;
}

export function flowKey(flow: Flow): string {
  return `${flow.guestAddress & 0xff} ${flow.guestPort} ${flow.remoteAddress} ${flow.remotePort}`;
}

export function formatAddress(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}

export function parseAddress(text: string): number | undefined {
  const parts = text.split(".");
  if (parts.length !== 4 || !parts.every((part) => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) < 256)) return;
  return parts.reduce((address, part) => address * 256 + Number(part), 0);
}

/** The addresses at which the network itself answers. */
export function isOurs(address: number): boolean {
  return address === GATEWAY || address === NAME_SERVER;
}

export function isGuest(address: number): boolean {
  return isInSubnet(address) && !isOurs(address) && (address & 0xff) !== 0 && !isGroup(address);
}

/** Broadcast, multicast, and the reserved block above multicast. */
export function isGroup(address: number): boolean {
  return address >>> 24 >= 224 || address === (GATEWAY | ~NETMASK);
}

/**
 * The one place that decides what a guest can reach: the address that a host socket gets for a guest's destination, or
 * `undefined` if it gets none.
 */
export function hostAddressFor(destination: number, allowsHostLoopback: boolean): string | undefined {
  if (destination === GATEWAY) return allowsHostLoopback ? HOST_LOOPBACK : undefined;
  // A host takes 0.0.0.0 for itself. No router forwards link-local addresses (RFC 3927 §2.7).
  const isHostsOwn = destination >>> 24 === 0 || destination >>> 24 === 127 || destination >>> 16 === 0xa9fe;
  return isHostsOwn || isInSubnet(destination) || isGroup(destination) ? undefined : formatAddress(destination);
}

const FIRST_DYNAMIC_PORT = 49_152;
const DYNAMIC_PORT_COUNT = 16_384;

/** Hands out the gateway's ports in turn, so that one comes back as late as it can. */
export class GatewayPorts {
  private count = 0;

  /** A flow from a port of the gateway to the guest, whose key is not in `taken`. */
  flowTo(guestAddress: number, guestPort: number, taken: ReadonlyMap<string, unknown>): Flow {
    for (;;) {
      const remotePort = FIRST_DYNAMIC_PORT + (this.count++ % DYNAMIC_PORT_COUNT);
      const flow = { guestAddress, guestPort, remoteAddress: GATEWAY, remotePort };
      if (!taken.has(flowKey(flow))) return flow;
    }
  }
}

function isInSubnet(address: number): boolean {
  return ((address ^ GATEWAY) & NETMASK) === 0;
}
