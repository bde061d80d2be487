import { formatAddress, HOST_LOOPBACK, parseAddress } from "./addresses.js";
import { badSetting } from "./errors.js";

/** The addresses of a network, in dotted form. */
export interface NatAddresses {
  readonly gateway: string;
  readonly nameServer: string;
  readonly guest: string;
  readonly prefixLength: number;
}

/** With a longer one, the guest's address would be the broadcast address or lie outside. */
const LONGEST_PREFIX = 27;
const SHORTEST_PREFIX = 8;

const isMulticastOrAbove = (address: number): boolean => address >>> 24 >= 224;
/** A host takes 0.0.0.0 for itself. No router forwards link-local addresses (RFC 3927 §2.7). */
const isHostsOwn = (address: number): boolean => [0, 127].includes(address >>> 24) || address >>> 16 === 0xa9fe;

/** The guest's network, and who has which address in it. */
export class Subnet {
  readonly prefixLength: number;
  readonly netmask: number;
  readonly gateway: number;
  readonly nameServer: number;
  readonly bootServer: number;
  readonly guest: number;
  private readonly first: number;

  /** @param text - As in `10.0.2.0/24`. Zeros at the end may be left out, as in `192.168/16`. */
  constructor(text = "10.0.2.0/24") {
    const [, start = "", length] = /^([\d.]+)\/(\d+)$/.exec(text.trim()) ?? [];
    const address = parseAddress(start + ".0".repeat(Math.max(0, 4 - start.split(".").length)));
    this.prefixLength = Number(length);
    if (address === undefined || this.prefixLength < SHORTEST_PREFIX || this.prefixLength > LONGEST_PREFIX) {
      const expected = `an IPv4 address with a prefix of ${SHORTEST_PREFIX} to ${LONGEST_PREFIX} bits, such as 192.168/16`;
      throw badSetting("The NAT network", expected, text);
    }
    this.netmask = (~0 << (32 - this.prefixLength)) >>> 0;
    this.first = (address & this.netmask) >>> 0;
    if (isHostsOwn(this.first) || isMulticastOrAbove(this.first)) {
      throw badSetting("The NAT network", "one of ordinary addresses, such as 192.168/16", text);
    }
    [this.gateway, this.nameServer, this.bootServer, this.guest] = [2, 3, 4, 15].map((host) => this.first + host);
  }

  /** The addresses at which the network itself answers. */
  isOurs(address: number): boolean {
    return address >= this.gateway && address <= this.bootServer;
  }

  isGuest(address: number): boolean {
    return this.contains(address) && !this.isOurs(address) && address !== this.first && !this.isGroup(address);
  }

  /** Broadcast, multicast, and the reserved block above multicast. */
  isGroup(address: number): boolean {
    return isMulticastOrAbove(address) || address === (this.first | ~this.netmask) >>> 0;
  }

  /**
   * The one place that decides what a guest can reach: the address that a host socket gets for a guest's destination, or
   * `undefined` if it gets none.
   */
  hostAddressFor(destination: number, allowsHostLoopback: boolean): string | undefined {
    if (destination === this.gateway) return allowsHostLoopback ? HOST_LOOPBACK : undefined;
    const isBarred = isHostsOwn(destination) || this.contains(destination) || this.isGroup(destination);
    return isBarred ? undefined : formatAddress(destination);
  }

  private contains(address: number): boolean {
    return ((address ^ this.first) & this.netmask) === 0;
  }
}

/**
 * Who has which address in a `network` of {@link NatOptions}.
 * @throws {@link NatError} if it is none.
 */
export function natAddresses(network?: string): NatAddresses {
  const subnet = new Subnet(network);
  const [gateway, nameServer, guest] = [subnet.gateway, subnet.nameServer, subnet.guest].map(formatAddress);
  return { gateway, nameServer, guest, prefixLength: subnet.prefixLength };
}
