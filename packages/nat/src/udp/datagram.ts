import { transportChecksum } from "@vm/pdm";
import type { Flow } from "../addresses.js";
import { bytes16, read16 } from "../bytes.js";
import type { IpOutput } from "../ip/output.js";
import { addressesIn, IP_HEADER_BYTES, UDP, type IpPacket } from "../ip/packet.js";

const HEADER_BYTES = 8;
const MAX_DATA_BYTES = 0xffff - IP_HEADER_BYTES - HEADER_BYTES;

/** RFC 768. `data` is a view of the guest's frame. */
export interface Datagram {
  readonly flow: Flow;
  readonly data: Uint8Array;
}

export function decodeDatagram({ source, destination, header, payload }: IpPacket): Datagram | undefined {
  const length = read16(payload, 4);
  if (length < HEADER_BYTES || length > payload.length) return undefined;
  const hasChecksum = read16(payload, 6) !== 0;
  if (hasChecksum && transportChecksum(addressesIn(header), UDP, payload.subarray(0, length)) !== 0) return undefined;
  const [guestPort, remotePort] = [read16(payload, 0), read16(payload, 2)];
  const flow = { guestAddress: source, guestPort, remoteAddress: destination, remotePort };
  return { flow, data: payload.subarray(HEADER_BYTES, length) };
}

export function sendDatagram(output: IpOutput, flow: Flow, data: Uint8Array): void {
  if (data.length > MAX_DATA_BYTES) return;
  const header = [flow.remotePort, flow.guestPort, HEADER_BYTES + data.length, 0].flatMap(bytes16);
  output.send({ source: flow.remoteAddress, destination: flow.guestAddress, protocol: UDP }, header, data);
}
