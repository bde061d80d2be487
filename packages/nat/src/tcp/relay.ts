import { flowKey, GatewayPorts, type Flow } from "../addresses.js";
import type { HostStream } from "../host.js";
import type { IpPacket } from "../ip/packet.js";
import type { Network } from "../network.js";
import { DnsStream } from "../services/dns-stream.js";
import { DNS_PORT } from "../services/dns-proxy.js";
import type { DnsServer } from "../services/dns.js";
import { Connection } from "./connection.js";
import { ACK, decodeSegment, FIN, refuseSegment, RST, SYN } from "./segment.js";

const MAX_CONNECTIONS = 1024;

/** All TCP connections, by their flow. */
export class TcpRelay {
  private readonly network: Network;
  private readonly dns: DnsServer;
  private readonly connections = new Map<string, Connection>();
  private readonly ports = new GatewayPorts();

  constructor(network: Network, dns: DnsServer) {
    this.network = network;
    this.dns = dns;
  }

  receive(packet: IpPacket): void {
    const decoded = decodeSegment(packet);
    if (!decoded) return;
    const { flow, segment } = decoded;
    const known = this.connections.get(flowKey(flow));
    if (known && !known.isReplacedBy(segment)) return known.receive(segment);
    known?.close();
    const calls = (segment.flags & (SYN | ACK | RST | FIN)) === SYN;
    const connect = calls && this.connections.size < MAX_CONNECTIONS ? this.connectorFor(flow) : undefined;
    if (connect) this.add(flow).answer(segment, connect);
    else refuseSegment(this.network.output, flow, segment);
  }

  /** Leads a connection that the host has accepted to the guest. */
  forward(stream: HostStream, ends: Omit<Flow, "remotePort">): void {
    if (this.connections.size >= MAX_CONNECTIONS) stream.close("reset");
    else this.add(this.ports.flowTo(ends, this.connections)).relay(stream);
  }

  async flush(): Promise<void> {
    await Promise.all([...this.connections.values()].map((connection) => connection.flush()));
  }

  close(): void {
    for (const connection of this.connections.values()) connection.close();
  }

  private connectorFor(flow: Flow): ((signal: AbortSignal) => Promise<HostStream>) | undefined {
    const { remoteAddress, remotePort: port } = flow;
    const { subnet, sockets, allowsHostLoopback, bindAddress } = this.network;
    if (remoteAddress === subnet.nameServer && port === DNS_PORT) return async () => new DnsStream(this.dns);
    const address = subnet.hostAddressFor(remoteAddress, allowsHostLoopback);
    if (address === undefined || port === 0) return undefined;
    return async (signal) => sockets.connectTcp({ address, port }, signal, bindAddress);
  }

  private add(flow: Flow): Connection {
    const key = flowKey(flow);
    const connection = new Connection(this.network, flow, () => this.connections.delete(key));
    this.connections.set(key, connection);
    return connection;
  }
}
