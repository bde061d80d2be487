import type { Timer } from "@vm/pdm";
import { HOST_LOOPBACK, type Flow } from "../addresses.js";
import type { Endpoint, HostDatagramSocket } from "../host.js";
import type { Network } from "../network.js";
import { sendDatagram, type Datagram } from "./datagram.js";
import { RecentMap } from "../recent-map.js";

const MAX_MAPPINGS = 512;
const MAX_PEERS = 1024;
/** RFC 4787 §4.3. */
const IDLE_NS = 300e9;

interface Mapping {
  readonly key: string;
  readonly socket: Promise<HostDatagramSocket | undefined>;
  /** The host's name for each address that the guest has sent to, and the guest's. Only these may answer. */
  readonly peers: RecentMap<string, number>;
  readonly expiry: Timer;
}

/** UDP from the guest. Each of its ports keeps one socket of the host, whatever the destination (RFC 4787 §4.1). */
export class UdpRelay {
  private readonly network: Network;
  private readonly mappings = new RecentMap<string, Mapping>(MAX_MAPPINGS, (mapping) => this.release(mapping));

  constructor(network: Network) {
    this.network = network;
  }

  /** @returns False if the guest may not send there. */
  send({ flow, data }: Datagram): boolean {
    const { subnet, allowsHostLoopback, bindAddress } = this.network;
    const address = subnet.hostAddressFor(flow.remoteAddress, allowsHostLoopback);
    if (address === undefined || flow.remotePort === 0) return false;
    // Talk with the host's loopback opens no port to the outside.
    const localAddress = bindAddress ?? (flow.remoteAddress === subnet.gateway ? HOST_LOOPBACK : "0.0.0.0");
    const key = `${flow.guestAddress} ${flow.guestPort} ${localAddress}`;
    const mapping = this.mappings.get(key) ?? this.open(key, flow, localAddress);
    mapping.peers.set(address, flow.remoteAddress);
    this.keepAlive(mapping);
    const bytes = new Uint8Array(data);
    void mapping.socket.then((socket) => socket?.send(bytes, { address, port: flow.remotePort }));
    return true;
  }

  close(): void {
    for (const mapping of this.mappings.values()) this.release(mapping);
  }

  private open(key: string, flow: Flow, address: string): Mapping {
    const receive = (bytes: Uint8Array, from: Endpoint): void => {
      const remoteAddress = mapping.peers.get(from.address);
      if (remoteAddress === undefined) return;
      this.keepAlive(mapping);
      sendDatagram(this.network.output, { ...flow, remoteAddress, remotePort: from.port }, bytes);
    };
    const mapping: Mapping = {
      key,
      // A host that is out of sockets loses the datagram, and the next one tries again.
      socket: this.network.sockets.bindUdp({ address, port: 0 }, receive).catch(() => void this.release(mapping)),
      peers: new RecentMap(MAX_PEERS),
      expiry: this.network.clock.createTimer(() => this.release(mapping)),
    };
    return mapping;
  }

  private keepAlive(mapping: Mapping): void {
    this.mappings.set(mapping.key, mapping);
    mapping.expiry.arm(this.network.clock.now() + IDLE_NS);
  }

  private release(mapping: Mapping): void {
    if (this.mappings.get(mapping.key) === mapping) this.mappings.delete(mapping.key);
    mapping.peers.clear();
    mapping.expiry.cancel();
    void mapping.socket.then((socket) => socket?.close());
  }
}
