import { BROADCAST } from "../addresses.js";
import { bytes32, encodeText, read32, write32 } from "../bytes.js";
import type { Network } from "../network.js";
import type { Subnet } from "../subnet.js";
import { sendDatagram } from "../udp/datagram.js";

export const DHCP_PORT = 67;
export const MAX_BOOT_FILE_BYTES = 127;
const CLIENT_PORT = 68;
const MAX_NAME_SERVERS = 4;
const LEASE_SECONDS = 86_400;

// RFC 2131 §2: the fields of a message.
const BOOT_REQUEST = 1;
const BOOT_REPLY = 2;
const CLIENT_ADDRESS = 12;
const YOUR_ADDRESS = 16;
const NEXT_SERVER = 20;
const END_OF_HARDWARE_ADDRESS = 44;
const BOOT_FILE = 108;
const COOKIE = 236;
const OPTIONS = 240;
const MAGIC_COOKIE = 0x6382_5363;
const REPLY_BYTES = 300;

// RFC 2132.
const Option = { pad: 0, netmask: 1, router: 3, nameServer: 6, address: 50, lease: 51, type: 53, server: 54, end: 255 };
const Type = { bootp: 0, discover: 1, offer: 2, request: 3, ack: 5, nak: 6, inform: 8 };

/** What DHCP tells the guest, besides its network. */
export interface DhcpOffer {
  readonly nameServers: readonly number[];
  readonly bootServer: number;
  readonly bootFile: string;
}

/** Answers DHCP and BOOTP. There is one guest and one address, so there are no leases to remember or to save. */
export function serveDhcp({ output, subnet }: Network, request: Uint8Array, offer: DhcpOffer): void {
  if (request.length < COOKIE || request[0] !== BOOT_REQUEST) return;
  const options = decodeOptions(request);
  const clientAddress = read32(request, CLIENT_ADDRESS);
  const requestType = options.get(Option.type)?.[0] ?? Type.bootp;
  const type = replyType(subnet, requestType, options, clientAddress);
  if (type === undefined) return;

  const reply = new Uint8Array(REPLY_BYTES);
  reply.set(request.subarray(0, END_OF_HARDWARE_ADDRESS));
  reply[0] = BOOT_REPLY;
  const grants = type !== Type.nak && requestType !== Type.inform;
  write32(reply, YOUR_ADDRESS, grants ? subnet.guest : 0);
  write32(reply, NEXT_SERVER, grants ? offer.bootServer : 0);
  if (grants) reply.set(encodeText(offer.bootFile), BOOT_FILE);
  write32(reply, COOKIE, MAGIC_COOKIE);
  const replyOptions = type === Type.bootp ? [] : [Option.type, 1, type, ...word(Option.server, subnet.gateway)];
  if (grants && type !== Type.bootp) replyOptions.push(...word(Option.lease, LEASE_SECONDS));
  if (type !== Type.nak) {
    replyOptions.push(...word(Option.netmask, subnet.netmask), ...word(Option.router, subnet.gateway));
    const nameServers = offer.nameServers.slice(0, MAX_NAME_SERVERS).flatMap(bytes32);
    replyOptions.push(Option.nameServer, nameServers.length, ...nameServers);
  }
  reply.set([...replyOptions, Option.end], OPTIONS);

  const guestAddress = clientAddress === subnet.guest && type !== Type.nak ? subnet.guest : BROADCAST;
  sendDatagram(
    output,
    { guestAddress, guestPort: CLIENT_PORT, remoteAddress: subnet.gateway, remotePort: DHCP_PORT },
    reply,
  );
}

/** RFC 2131 §4.3. */
function replyType(
  subnet: Subnet,
  requestType: number,
  options: Map<number, Uint8Array>,
  clientAddress: number,
): number | undefined {
  if (requestType === Type.bootp) return Type.bootp;
  if (requestType === Type.discover) return Type.offer;
  if (requestType === Type.inform) return Type.ack;
  const [server, wanted] = [options.get(Option.server), options.get(Option.address)];
  if (requestType !== Type.request || (server && read32(server, 0) !== subnet.gateway)) return undefined;
  return (wanted ? read32(wanted, 0) : clientAddress) === subnet.guest ? Type.ack : Type.nak;
}

function decodeOptions(message: Uint8Array): Map<number, Uint8Array> {
  const options = new Map<number, Uint8Array>();
  if (read32(message, COOKIE) !== MAGIC_COOKIE) return options;
  for (let at = OPTIONS; at + 1 < message.length && message[at] !== Option.end;) {
    const end = message[at] === Option.pad ? at + 1 : at + 2 + message[at + 1];
    options.set(message[at], message.subarray(at + 2, end));
    at = end;
  }
  return options;
}

function word(option: number, value: number): number[] {
  return [option, 4, ...bytes32(value)];
}
