import { IP_HEADER_BYTES, type IpPacket } from "./packet.js";

const MAX_PAYLOAD_BYTES = 0xffff - IP_HEADER_BYTES;
const MAX_PARTIAL_PACKETS = 16;
const LIFETIME_NS = 30e9;

interface PartialPacket {
  readonly startedNs: number;
  readonly payload: Uint8Array;
  /** 1 for each block of eight bytes that has come. */
  readonly blocks: Uint8Array;
  header?: Uint8Array;
  length?: number;
}

/** Puts fragments together again, in whatever order they come (RFC 791 §3.2). */
export class Reassembly {
  private readonly partial = new Map<string, PartialPacket>();

  /** @returns The whole packet, once it is whole. */
  add(fragment: IpPacket, nowNs: number): IpPacket | undefined {
    const { fragmentOffset, hasMoreFragments, payload } = fragment;
    if (fragmentOffset === 0 && !hasMoreFragments) return fragment;
    const end = fragmentOffset + payload.length;
    if (end > MAX_PAYLOAD_BYTES || (hasMoreFragments && end % 8 !== 0)) return undefined;

    const key = [fragment.source, fragment.destination, fragment.protocol, fragment.identification].join();
    const packet = this.find(key, nowNs);
    packet.payload.set(payload, fragmentOffset);
    packet.blocks.fill(1, fragmentOffset / 8, Math.ceil(end / 8));
    if (fragmentOffset === 0) packet.header = new Uint8Array(fragment.header);
    if (!hasMoreFragments) packet.length = end;

    const { header, length } = packet;
    if (!header || length === undefined || packet.blocks.subarray(0, Math.ceil(length / 8)).includes(0)) return;
    this.partial.delete(key);
    return {
      ...fragment,
      fragmentOffset: 0,
      hasMoreFragments: false,
      header,
      payload: packet.payload.subarray(0, length),
    };
  }

  private find(key: string, nowNs: number): PartialPacket {
    for (const [oldKey, { startedNs }] of this.partial)
      if (nowNs - startedNs > LIFETIME_NS) this.partial.delete(oldKey);
    let packet = this.partial.get(key);
    if (!packet) {
      const [oldestKey] = this.partial.keys();
      if (this.partial.size === MAX_PARTIAL_PACKETS) this.partial.delete(oldestKey);
      packet = { startedNs: nowNs, payload: new Uint8Array(0x10000), blocks: new Uint8Array(0x10000 / 8) };
      this.partial.set(key, packet);
    }
    return packet;
  }
}
