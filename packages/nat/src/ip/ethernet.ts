import { BROADCAST } from "../addresses.js";
import { bytes16, bytes32, read16, read32, write16 } from "../bytes.js";
import type { Subnet } from "../subnet.js";
import { RecentMap } from "../recent-map.js";
import type { Wire } from "../wire.js";

export const ETHERNET_HEADER_BYTES = 14;
const TYPE_IPV4 = 0x0800;
const TYPE_ARP = 0x0806;
const OUR_MAC = Uint8Array.of(0x52, 0x55, 0x0a, 0x00, 0x02, 0x02);
const BROADCAST_MAC = new Uint8Array(6).fill(0xff);

/** RFC 826: hardware type, protocol type and their address lengths, for IPv4 on Ethernet. */
const ARP_PREFIX = [0, 1, 8, 0, 6, 4];
const ARP_BYTES = 28;
const ARP_REQUEST = 1;
const ARP_REPLY = 2;
const MAX_ADDRESSES = 1024;
const MAX_UNRESOLVED_FRAMES = 64;

/** Ethernet framing and ARP. */
export class Ethernet {
  private readonly wire: Wire;
  private readonly subnet: Subnet;
  private readonly macByAddress = new RecentMap<number, Uint8Array>(MAX_ADDRESSES);
  private unresolved: { address: number; frame: Uint8Array }[] = [];

  constructor(wire: Wire, subnet: Subnet) {
    this.subnet = subnet;
    this.wire = wire;
  }

  /** @returns The IPv4 packet in a frame, if it has one. */
  receive(frame: Uint8Array): Uint8Array | undefined {
    const type = read16(frame, 12);
    const payload = frame.subarray(ETHERNET_HEADER_BYTES);
    if (type === TYPE_ARP) this.receiveArp(payload);
    if (type !== TYPE_IPV4) return undefined;
    this.learn(read32(payload, 12), frame.subarray(6, 12));
    return payload;
  }

  /** Sends an IPv4 packet that has room for the Ethernet header before it. */
  send(address: number, frame: Uint8Array): void {
    const mac = address === BROADCAST ? BROADCAST_MAC : this.macByAddress.get(address);
    if (mac) return this.sendFrame(mac, TYPE_IPV4, frame);
    if (this.unresolved.push({ address, frame: frame.slice() }) > MAX_UNRESOLVED_FRAMES) this.unresolved.shift();
    this.sendArp(ARP_REQUEST, this.subnet.gateway, BROADCAST_MAC, address);
  }

  private receiveArp(packet: Uint8Array): void {
    if (packet.length < ARP_BYTES || ARP_PREFIX.some((byte, at) => packet[at] !== byte)) return;
    const [senderMac, sender, target] = [packet.subarray(8, 14), read32(packet, 14), read32(packet, 24)];
    this.learn(sender, senderMac);
    if (read16(packet, 6) === ARP_REQUEST && this.subnet.isOurs(target))
      this.sendArp(ARP_REPLY, target, senderMac, sender);
  }

  private learn(address: number, mac: Uint8Array): void {
    if (!this.subnet.isGuest(address) || this.macByAddress.get(address)?.every((byte, at) => byte === mac[at])) return;
    this.macByAddress.set(address, new Uint8Array(mac));
    for (const held of this.unresolved) if (held.address === address) this.sendFrame(mac, TYPE_IPV4, held.frame);
    this.unresolved = this.unresolved.filter((held) => held.address !== address);
  }

  private sendArp(operation: number, sender: number, targetMac: Uint8Array, target: number): void {
    const frame = new Uint8Array(ETHERNET_HEADER_BYTES + ARP_BYTES);
    const addresses = [...OUR_MAC, ...bytes32(sender), ...targetMac, ...bytes32(target)];
    frame.set([...ARP_PREFIX, ...bytes16(operation), ...addresses], ETHERNET_HEADER_BYTES);
    this.sendFrame(targetMac, TYPE_ARP, frame);
  }

  private sendFrame(mac: Uint8Array, type: number, frame: Uint8Array): void {
    frame.set(mac, 0);
    frame.set(OUR_MAC, 6);
    write16(frame, 12, type);
    this.wire.send(frame);
  }
}
