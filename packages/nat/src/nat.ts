import type { Clock, PacketPort } from "@vm/pdm";
import { GATEWAY, isGroup, isGuest, isOurs, NAME_SERVER } from "./addresses.js";
import { encodeText } from "./bytes.js";
import { NatError } from "./errors.js";
import { checkForwardRule, type ForwardedPort, type ForwardRule } from "./forward-rule.js";
import type { HostListener, HostSockets, Resolver, TftpFiles } from "./host.js";
import { Ethernet } from "./ip/ethernet.js";
import { receiveIcmp, sendUnreachable } from "./ip/icmp.js";
import { IpOutput } from "./ip/output.js";
import { decodeIpPacket, ICMP, TCP, UDP, type IpPacket } from "./ip/packet.js";
import { Reassembly } from "./ip/reassembly.js";
import type { Network } from "./network.js";
import { DHCP_PORT, MAX_BOOT_FILE_BYTES, serveDhcp } from "./services/dhcp.js";
import { DNS_PORT, DnsServer, MAX_UDP_ANSWER_BYTES } from "./services/dns.js";
import { TftpServer } from "./services/tftp.js";
import { TcpRelay } from "./tcp/relay.js";
import { decodeDatagram, sendDatagram, type Datagram } from "./udp/datagram.js";
import { UdpForwarder } from "./udp/forwarder.js";
import { UdpRelay } from "./udp/relay.js";
import { Wire } from "./wire.js";

export interface NatOptions {
  /** The guest's. While it stands still, nothing reaches the card and nothing times out. */
  readonly clock: Clock;
  readonly sockets: HostSockets;
  readonly resolve: Resolver;
  /** Whether the gateway's address leads to the host's 127.0.0.1. By default it does not. */
  readonly hostLoopback?: boolean;
  /** With these, the gateway is a TFTP server. */
  readonly tftpFiles?: TftpFiles;
  /** The file that DHCP tells the guest to boot, in up to 127 bytes. */
  readonly bootFile?: string;
}

/** The network 10.0.2.0/24, with a gateway at .2, a name server at .3 and the guest at .15, made of ordinary sockets. */
export class Nat implements PacketPort {
  private readonly network: Network;
  private readonly ethernet: Ethernet;
  private readonly reassembly = new Reassembly();
  private readonly tcp: TcpRelay;
  private readonly udp: UdpRelay;
  private readonly udpForwarder: UdpForwarder;
  private readonly dns: DnsServer;
  private readonly tftp: TftpServer | undefined;
  private readonly bootFile: string;
  private readonly listeners = new Set<HostListener>();
  private isClosed = false;

  constructor({ clock, sockets, resolve, hostLoopback = false, tftpFiles, bootFile = "" }: NatOptions) {
    if (encodeText(bootFile).length > MAX_BOOT_FILE_BYTES) {
      throw new NatError("NAT_BAD_SETTING", `The boot file's name must fit in ${MAX_BOOT_FILE_BYTES} bytes.`);
    }
    const wire = new Wire(clock);
    this.ethernet = new Ethernet(wire);
    this.network = { clock, wire, output: new IpOutput(this.ethernet), sockets, allowsHostLoopback: hostLoopback };
    this.dns = new DnsServer(resolve);
    this.tcp = new TcpRelay(this.network, this.dns);
    this.udp = new UdpRelay(this.network);
    this.udpForwarder = new UdpForwarder(this.network);
    this.tftp = tftpFiles && new TftpServer(this.network, tftpFiles);
    this.bootFile = bootFile;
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
    if (!isUnicastFromGuest(packet)) return;
    if (packet.protocol === TCP) this.tcp.receive(packet);
    else if (packet.protocol === ICMP) receiveIcmp(this.network.output, packet);
    else sendUnreachable(this.network.output, packet, "protocol");
  }

  /**
   * Listens on the host, and leads what comes to 10.0.2.15. To the guest it comes from the gateway.
   * @throws {@link NatError} if the rule is wrong, or the port cannot be had.
   */
  async forward(rule: ForwardRule): Promise<ForwardedPort> {
    const checked = checkForwardRule(rule);
    const { protocol, hostAddress: address, hostPort: port, guestPort } = checked;
    const listening =
      protocol === "udp"
        ? this.udpForwarder.listen({ address, port }, guestPort)
        : this.network.sockets.listenTcp({ address, port }, (stream) => this.tcp.forward(stream, guestPort));
    const listener = await listening.catch((cause: Error) => {
      const message = `Cannot forward ${protocol.toUpperCase()} port ${port} of ${address}: ${cause.message}.`;
      throw new NatError("NAT_CANNOT_LISTEN", message, { cause });
    });
    const close = (): void => {
      if (this.listeners.delete(listener)) listener.close();
    };
    this.listeners.add(listener);
    if (this.isClosed) close();
    return { ...checked, hostPort: listener.port, close };
  }

  /** Resolves when the host has taken all TCP data that the guest has sent. A peer that does not read holds it up. */
  flush(): Promise<void> {
    return this.tcp.flush();
  }

  /** Releases every socket. Connections that the guest has not ended are reset. */
  close(): void {
    this.isClosed = true;
    this.network.wire.receiver = undefined;
    for (const part of [...this.listeners, this.tcp, this.udp, this.tftp]) part?.close();
    this.listeners.clear();
  }

  private receiveUdp(packet: IpPacket): void {
    const datagram = decodeDatagram(packet);
    if (!datagram) return;
    const { output } = this.network;
    const { destination } = packet;
    if (datagram.flow.remotePort === DHCP_PORT && (destination === GATEWAY || isGroup(destination))) {
      serveDhcp(output, datagram.data, this.bootFile);
    } else if (isUnicastFromGuest(packet) && !this.serve(datagram) && !this.udp.send(datagram)) {
      sendUnreachable(output, packet, isOurs(destination) ? "port" : "prohibited");
    }
  }

  /** @returns Whether the datagram is for the network itself. */
  private serve(datagram: Datagram): boolean {
    const { flow, data } = datagram;
    if (flow.remoteAddress === GATEWAY) return this.tftp?.receive(datagram) || this.udpForwarder.receive(datagram);
    if (flow.remoteAddress !== NAME_SERVER || flow.remotePort !== DNS_PORT) return false;
    void this.dns.answer(data, MAX_UDP_ANSWER_BYTES).then((answer) => {
      if (answer) sendDatagram(this.network.output, flow, answer);
    });
    return true;
  }
}

function isUnicastFromGuest({ source, destination }: IpPacket): boolean {
  return isGuest(source) && !isGroup(destination);
}
