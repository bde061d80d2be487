import type { PacketPort } from "@vm/pdm";
import { formatAddress, parseAddress } from "./addresses.js";
import { badSetting, NatError } from "./errors.js";
import { checkForwardRule, type ForwardedPort, type ForwardRule } from "./forward-rule.js";
import type { HostListener } from "./host.js";
import { Ethernet } from "./ip/ethernet.js";
import { receiveIcmp, sendUnreachable } from "./ip/icmp.js";
import { IpOutput } from "./ip/output.js";
import { decodeIpPacket, ICMP, TCP, UDP, type IpPacket } from "./ip/packet.js";
import { Reassembly } from "./ip/reassembly.js";
import type { Network } from "./network.js";
import { checkNatSettings, type NatOptions } from "./options.js";
import { DHCP_PORT, serveDhcp, type DhcpOffer } from "./services/dhcp.js";
import { DNS_PORT, DnsProxy } from "./services/dns-proxy.js";
import { DnsServer } from "./services/dns.js";
import { TftpServer } from "./services/tftp.js";
import { Subnet } from "./subnet.js";
import { TcpRelay } from "./tcp/relay.js";
import { decodeDatagram, sendDatagram, type Datagram } from "./udp/datagram.js";
import { UdpForwarder } from "./udp/forwarder.js";
import { UdpRelay } from "./udp/relay.js";
import { Wire } from "./wire.js";

/** A private network for one guest, with a gateway, a name server and a boot server, made of ordinary sockets. */
export class Nat implements PacketPort {
  private readonly network: Network;
  private readonly ethernet: Ethernet;
  private readonly reassembly = new Reassembly();
  private readonly tcp: TcpRelay;
  private readonly udp: UdpRelay;
  private readonly udpForwarder: UdpForwarder;
  private readonly dns: DnsServer;
  private readonly tftp: TftpServer | undefined;
  private readonly proxy: DnsProxy | undefined;
  private readonly options: NatOptions;
  private readonly listeners = new Set<HostListener>();
  private isClosed = false;

  /** @throws {@link NatError} for a wrong setting. */
  constructor(options: NatOptions) {
    checkNatSettings(options);
    const { clock, sockets, bindAddress, hostLoopback: allowsHostLoopback = false, tftpFiles } = options;
    const { dns = "resolver", nameServers = [], hostNameServers = () => [] } = options;
    const [wire, subnet] = [new Wire(clock), new Subnet(options.network)];
    this.options = options;
    this.ethernet = new Ethernet(wire, subnet);
    const output = new IpOutput(this.ethernet);
    this.network = { clock, wire, output, sockets, subnet, bindAddress, allowsHostLoopback };
    const serverNames = nameServers.length > 0 ? () => nameServers : hostNameServers;
    this.proxy = dns === "resolver" ? undefined : new DnsProxy(this.network, serverNames);
    this.dns = new DnsServer(options.resolve, options.hostMappings ?? [], this.proxy);
    this.tcp = new TcpRelay(this.network, this.dns);
    this.udp = new UdpRelay(this.network);
    this.udpForwarder = new UdpForwarder(this.network);
    this.tftp = tftpFiles && new TftpServer(this.network, tftpFiles);
  }

  attach(receive: (frame: Uint8Array) => boolean): void {
    this.network.wire.receiver = receive;
  }

  resume(): void {
    this.network.wire.resume();
  }

  send(frame: Uint8Array): void {
    const bytes = this.isClosed ? undefined : this.ethernet.receive(frame);
    const fragment = bytes && decodeIpPacket(bytes);
    const packet = fragment && this.reassembly.add(fragment, this.network.clock.now());
    if (!packet) return;
    if (packet.protocol === UDP) return this.receiveUdp(packet);
    if (!this.isUnicastFromGuest(packet)) return;
    if (packet.protocol === TCP) this.tcp.receive(packet);
    else if (packet.protocol === ICMP) receiveIcmp(this.network, packet);
    else sendUnreachable(this.network, packet, "protocol");
  }

  /**
   * Listens on the host, and leads what comes to the guest. To the guest it comes from the gateway.
   * @throws {@link NatError} if the rule is wrong, or the port cannot be had.
   */
  async forward(rule: ForwardRule): Promise<ForwardedPort> {
    const checked = checkForwardRule(rule);
    const { protocol, hostAddress: address, hostPort: port, guestPort } = checked;
    const { subnet } = this.network;
    const { guestAddress = formatAddress(subnet.guest) } = rule;
    const ends = { guestAddress: parseAddress(guestAddress) ?? 0, guestPort, remoteAddress: subnet.gateway };
    if (!subnet.isGuest(ends.guestAddress)) {
      const expected = `a free one of the guest's network, such as ${formatAddress(subnet.guest)}`;
      throw badSetting("The guest address of a forwarded port", expected, guestAddress);
    }
    const listening =
      protocol === "udp"
        ? this.udpForwarder.listen({ address, port }, ends)
        : this.network.sockets.listenTcp({ address, port }, (stream) => this.tcp.forward(stream, ends));
    const listener = await listening.catch((cause: Error) => {
      const message = `Cannot forward ${protocol.toUpperCase()} port ${port} of ${address}: ${cause.message}.`;
      throw new NatError("NAT_CANNOT_LISTEN", message, { cause });
    });
    const close = (): void => {
      if (this.listeners.delete(listener)) listener.close();
    };
    this.listeners.add(listener);
    if (this.isClosed) close();
    return { ...checked, guestAddress, hostPort: listener.port, close };
  }

  /** Resolves when the host has taken all TCP data that the guest has sent. A peer that does not read holds it up. */
  flush(): Promise<void> {
    return this.tcp.flush();
  }

  /** Releases every socket. Connections that the guest has not ended are reset. */
  close(): void {
    this.isClosed = true;
    this.network.wire.receiver = undefined;
    for (const part of [...this.listeners, this.tcp, this.udp, this.tftp, this.proxy]) part?.close();
    this.listeners.clear();
  }

  private receiveUdp(packet: IpPacket): void {
    const datagram = decodeDatagram(packet);
    if (!datagram) return;
    const { subnet } = this.network;
    const { destination } = packet;
    if (datagram.flow.remotePort === DHCP_PORT && (destination === subnet.gateway || subnet.isGroup(destination))) {
      serveDhcp(this.network, datagram.data, this.dhcpOffer());
    } else if (this.isUnicastFromGuest(packet) && !this.serve(datagram) && !this.udp.send(datagram)) {
      sendUnreachable(this.network, packet, subnet.isOurs(destination) ? "port" : "prohibited");
    }
  }

  /** @returns Whether the datagram is for the network itself. */
  private serve(datagram: Datagram): boolean {
    const { flow, data } = datagram;
    const { gateway, bootServer, nameServer } = this.network.subnet;
    if (flow.remoteAddress === gateway || flow.remoteAddress === bootServer) {
      return this.tftp?.receive(datagram) || this.udpForwarder.receive(datagram);
    }
    if (flow.remoteAddress !== nameServer || flow.remotePort !== DNS_PORT) return false;
    void this.dns.answer(data, "udp").then((answer) => {
      if (answer) sendDatagram(this.network.output, flow, answer);
    });
    return true;
  }

  private dhcpOffer(): DhcpOffer {
    const { subnet } = this.network;
    const { dns, hostMappings = [], bootServer = "", bootFile = "" } = this.options;
    // Mappings work only for a guest that asks the network's own name server.
    const reachable = (dns === "direct" && hostMappings.length === 0 ? this.proxy!.servers : [])
      .flatMap(({ address, port }) => (port === DNS_PORT ? parseAddress(address)! : []))
      .filter((address) => subnet.hostAddressFor(address, false));
    return {
      nameServers: reachable.length > 0 ? reachable : [subnet.nameServer],
      bootServer: parseAddress(bootServer) ?? subnet.bootServer,
      bootFile,
    };
  }

  private isUnicastFromGuest({ source, destination }: IpPacket): boolean {
    return this.network.subnet.isGuest(source) && !this.network.subnet.isGroup(destination);
  }
}
