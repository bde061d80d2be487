import { flowKey, GatewayPorts, type Flow } from "../addresses.js";
import type { Endpoint, HostDatagramSocket, HostListener } from "../host.js";
import type { Network } from "../network.js";
import { sendDatagram, type Datagram } from "./datagram.js";
import { RecentMap } from "../recent-map.js";

const MAX_CLIENTS = 1024;

/** Forwarded UDP ports. The guest sees each of their clients as a port of the gateway. */
export class UdpForwarder {
  private readonly network: Network;
  private readonly ports = new GatewayPorts();
  private readonly flowByClient = new RecentMap<string, Flow>(MAX_CLIENTS, (flow) =>
    this.replies.delete(flowKey(flow)),
  );
  private readonly replies = new Map<string, (bytes: Uint8Array) => void>();

  constructor(network: Network) {
    this.network = network;
  }

  async listen(at: Endpoint, ends: Omit<Flow, "remotePort">): Promise<HostListener> {
    let socket: HostDatagramSocket | undefined = undefined;
    socket = await this.network.sockets.bindUdp(at, (bytes, from) => {
      const client = [at.address, socket?.port, ends.guestAddress, ends.guestPort, from.address, from.port].join();
      const flow = this.flowByClient.get(client) ?? this.ports.flowTo(ends, this.replies);
      this.flowByClient.set(client, flow);
      this.replies.set(flowKey(flow), (reply) => socket?.send(reply, from));
      sendDatagram(this.network.output, flow, bytes);
    });
    return socket;
  }

  /** @returns False if the datagram answers no client. */
  receive({ flow, data }: Datagram): boolean {
    const reply = this.replies.get(flowKey(flow));
    reply?.(new Uint8Array(data));
    return reply !== undefined;
  }
}
