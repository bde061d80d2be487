import { internetChecksum, transportChecksum } from "@vm/pdm";
import { write16, write32 } from "../bytes.js";
import { ETHERNET_HEADER_BYTES, type Ethernet } from "./ethernet.js";
import { addressesIn, ICMP, IP_HEADER_BYTES, MORE_FRAGMENTS, MTU, TCP, UDP } from "./packet.js";

const PAYLOAD_START = ETHERNET_HEADER_BYTES + IP_HEADER_BYTES;
const FRAGMENT_BYTES = MTU - IP_HEADER_BYTES;
const TIME_TO_LIVE = 64;
const CHECKSUM_OFFSET = { [ICMP]: 2, [TCP]: 16, [UDP]: 6 };

export interface Route {
  readonly source: number;
  readonly destination: number;
  readonly protocol: typeof ICMP | typeof TCP | typeof UDP;
}

/** Sends IPv4 packets to the guest. */
export class IpOutput {
  private readonly ethernet: Ethernet;
  /** Whoever keeps a frame copies it, so one buffer serves all that fit the wire. */
  private readonly buffer = new Uint8Array(ETHERNET_HEADER_BYTES + MTU);
  private identification = 0;

  constructor(ethernet: Ethernet) {
    this.ethernet = ethernet;
  }

  /** `header` is the protocol's own, with zero for its checksum. */
  send(route: Route, header: ArrayLike<number>, data: Uint8Array): void {
    const { source, destination, protocol } = route;
    const length = PAYLOAD_START + header.length + data.length;
    const frame =
      length > this.buffer.length ? new Uint8Array(length) : this.buffer.fill(0, 0, PAYLOAD_START).subarray(0, length);
    const [ipHeader, payload] = [frame.subarray(ETHERNET_HEADER_BYTES), frame.subarray(PAYLOAD_START)];
    ipHeader[0] = 0x45;
    write16(ipHeader, 4, this.identification++);
    ipHeader[8] = TIME_TO_LIVE;
    ipHeader[9] = protocol;
    write32(ipHeader, 12, source);
    write32(ipHeader, 16, destination);
    payload.set(header);
    payload.set(data, header.length);
    const checksum =
      protocol === ICMP ? internetChecksum(payload) : transportChecksum(addressesIn(ipHeader), protocol, payload);
    write16(payload, CHECKSUM_OFFSET[protocol], protocol === UDP && checksum === 0 ? 0xffff : checksum);

    if (payload.length <= FRAGMENT_BYTES) return this.sendFragment(destination, frame, 0);
    for (let offset = 0; offset < payload.length; offset += FRAGMENT_BYTES) {
      const part = payload.subarray(offset, offset + FRAGMENT_BYTES);
      const fragment = frame.slice(0, PAYLOAD_START + part.length);
      fragment.set(part, PAYLOAD_START);
      this.sendFragment(
        destination,
        fragment,
        offset / 8 + (offset + part.length < payload.length ? MORE_FRAGMENTS : 0),
      );
    }
  }

  private sendFragment(destination: number, frame: Uint8Array, flagsAndOffset: number): void {
    const header = frame.subarray(ETHERNET_HEADER_BYTES, PAYLOAD_START);
    write16(header, 2, frame.length - ETHERNET_HEADER_BYTES);
    write16(header, 6, flagsAndOffset);
    write16(header, 10, internetChecksum(header));
    this.ethernet.send(destination, frame);
  }
}
