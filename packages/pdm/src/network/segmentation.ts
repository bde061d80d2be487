import { internetChecksum, transportChecksum } from "./checksum.js";

const TCP = 6;
const FLAGS_OF_THE_LAST_SEGMENT = 0x09; // FIN and PSH.
const FLAGS_OF_THE_FIRST_SEGMENT = 0x80; // CWR.
/** No real stack goes lower, and it bounds the work that one frame can ask for. */
const MIN_SEGMENT_BYTES = 8;

/**
 * A card's segmentation offload: cuts one long TCP frame of IPv4 or IPv6 into frames with up to `segmentBytes` of
 * payload, each with its own lengths and checksums. `emit` must not keep them.
 * @returns False, with nothing emitted, if the frame's headers are not where `layout` says.
 */
export function segmentTcp(
  frame: Uint8Array,
  layout: { ipStart: number; tcpStart: number; segmentBytes: number },
  emit: (frame: Uint8Array) => void,
): boolean {
  const { ipStart, tcpStart, segmentBytes } = layout;
  const isIpv4 = frame[ipStart] >> 4 === 4;
  const payloadStart = tcpStart + 4 * (frame[tcpStart + 12] >> 4);
  const headersFit = ipStart + (isIpv4 ? 20 : 40) <= tcpStart && tcpStart + 20 <= payloadStart;
  if (!headersFit || payloadStart > frame.length || segmentBytes < MIN_SEGMENT_BYTES) return false;

  const buffer = new Uint8Array(frame.subarray(0, payloadStart + segmentBytes));
  const view = new DataView(buffer.buffer);
  const addresses = isIpv4 ? buffer.subarray(ipStart + 12, ipStart + 20) : buffer.subarray(ipStart + 8, ipStart + 40);
  const flags = frame[tcpStart + 13];
  let at = payloadStart;
  do {
    const payload = frame.subarray(at, at + segmentBytes);
    const end = payloadStart + payload.length;
    buffer.set(payload, payloadStart);
    if (isIpv4) {
      view.setUint16(ipStart + 2, end - ipStart);
      view.setUint16(ipStart + 10, 0);
      view.setUint16(ipStart + 10, internetChecksum(buffer.subarray(ipStart, tcpStart)));
    } else {
      view.setUint16(ipStart + 4, end - ipStart - 40);
    }
    buffer[tcpStart + 13] = at === payloadStart ? flags : flags & ~FLAGS_OF_THE_FIRST_SEGMENT;
    at += payload.length;
    if (at < frame.length) buffer[tcpStart + 13] &= ~FLAGS_OF_THE_LAST_SEGMENT;
    view.setUint16(tcpStart + 16, 0);
    view.setUint16(tcpStart + 16, transportChecksum(addresses, TCP, buffer.subarray(tcpStart, end)));
    emit(buffer.subarray(0, end));

    if (isIpv4) view.setUint16(ipStart + 4, view.getUint16(ipStart + 4) + 1);
    view.setUint32(tcpStart + 4, view.getUint32(tcpStart + 4) + payload.length);
  } while (at < frame.length);
  return true;
}
