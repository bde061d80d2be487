import { internetChecksum } from "@vm/pdm";
import type { Network } from "../network.js";
import { ICMP, type IpPacket } from "./packet.js";

// RFC 792, and RFC 1812 §5.2.7.1 for the last code.
const ECHO_REPLY = 0;
const DESTINATION_UNREACHABLE = 3;
const ECHO_REQUEST = 8;
const UNREACHABLE_CODES = { protocol: 2, port: 3, prohibited: 13 };

/** Answers a ping of the network's own addresses. A host lets no ordinary process send one further. */
export function receiveIcmp(network: Network, packet: IpPacket): void {
  const { payload } = packet;
  if (payload.length < 8 || payload[0] !== ECHO_REQUEST || internetChecksum(payload) !== 0) return;
  if (!network.subnet.isOurs(packet.destination)) return sendUnreachable(network, packet, "prohibited");
  const route = { source: packet.destination, destination: packet.source, protocol: ICMP } as const;
  network.output.send(route, [ECHO_REPLY, 0, 0, 0], payload.subarray(4));
}

export function sendUnreachable(
  { output, subnet }: Network,
  cause: IpPacket,
  what: keyof typeof UNREACHABLE_CODES,
): void {
  const header = [DESTINATION_UNREACHABLE, UNREACHABLE_CODES[what], 0, 0, 0, 0, 0, 0, ...cause.header];
  output.send(
    { source: subnet.gateway, destination: cause.source, protocol: ICMP },
    header,
    cause.payload.subarray(0, 8),
  );
}
