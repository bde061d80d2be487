import type { Clock } from "@vm/pdm";
import { parseAddress } from "./addresses.js";
import { encodeText } from "./bytes.js";
import { badSetting, NatError } from "./errors.js";
import type { HostSockets, Resolver, TftpFiles } from "./host.js";
import { MAX_BOOT_FILE_BYTES } from "./services/dhcp.js";
import { parseNameServer } from "./services/dns-proxy.js";
import type { HostMapping } from "./services/host-mappings.js";
import { Subnet } from "./subnet.js";

/** What the user of a network can choose. */
export interface NatSettings {
  /** By default 10.0.2.0/24. Its address 2 is the gateway, 3 the name server, 4 the boot server and 15 the guest. */
  readonly network?: string;
  /** Whether the gateway's address leads to the host's 127.0.0.1. By default it does not. */
  readonly hostLoopback?: boolean;
  /** The address of the host from which the guest's traffic leaves. By default the host chooses. */
  readonly bindAddress?: string;
  /**
   * - `resolver`, the default: the network's name server answers from `resolve`.
   * - `proxy`: it passes each query on to the name servers as it is.
   * - `direct`: DHCP names those servers themselves, if the guest can reach them. Otherwise it is `proxy`.
   */
  readonly dns?: "resolver" | "proxy" | "direct";
  /** As `ADDRESS[:PORT]`, in place of the host's. */
  readonly nameServers?: readonly string[];
  /** Names that the network's name server answers itself. The first that matches counts. */
  readonly hostMappings?: readonly HostMapping[];
  /** The server that DHCP tells the guest to boot from. By default the network's own. */
  readonly bootServer?: string;
  /** The file that DHCP tells the guest to boot, in up to 127 bytes. */
  readonly bootFile?: string;
}

export interface NatOptions extends NatSettings {
  /** The guest's. While it stands still, nothing reaches the card and nothing times out. */
  readonly clock: Clock;
  readonly sockets: HostSockets;
  readonly resolve: Resolver;
  /** The host's name servers, as `ADDRESS[:PORT]`. It is asked each time, since they change with the host's network. */
  readonly hostNameServers?: () => readonly string[];
  /** With these, the boot server and the gateway serve TFTP. */
  readonly tftpFiles?: TftpFiles;
}

/**
 * Checks what `new Nat` would, for a caller that must know before it has a clock.
 * @throws {@link NatError}
 */
export function checkNatSettings(settings: NatSettings): void {
  const { network, bindAddress, bootServer, bootFile = "", dns = "resolver", nameServers = [] } = settings;
  const checkAddress = (what: string, text: string | undefined): void => {
    if (text !== undefined && parseAddress(text) === undefined) throw badSetting(what, "an IPv4 address", text);
  };
  new Subnet(network);
  checkAddress("The NAT's bind address", bindAddress);
  checkAddress("The boot server", bootServer);
  for (const { pattern, address } of settings.hostMappings ?? []) checkAddress(`The address of ${pattern}`, address);
  if (encodeText(bootFile).length > MAX_BOOT_FILE_BYTES) {
    throw new NatError("NAT_BAD_SETTING", `The boot file's name must fit in ${MAX_BOOT_FILE_BYTES} bytes.`);
  }
  if (!["resolver", "proxy", "direct"].includes(dns))
    throw badSetting("The DNS mode", "resolver, proxy or direct", dns);
  for (const server of nameServers) {
    if (!parseNameServer(server)) throw badSetting("A name server", "an IPv4 ADDRESS[:PORT]", server);
    if (dns === "resolver") throw badSetting("With name servers of its own, the DNS mode", "proxy or direct", dns);
  }
}
