const ETHERNET_HEADER_BYTES = 14;
const TCP = 6;
const UDP = 17;

/** RFC 1071. Over bytes that hold their own correct checksum, it is 0. `initialSum` is added as further words. */
export function internetChecksum(bytes: Uint8Array, initialSum: number = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let sum = initialSum;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) sum += view.getUint32(at);
  for (; at < bytes.length; at++) sum += at % 2 === 0 ? bytes[at] << 8 : bytes[at];
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}

/** TCP's or UDP's checksum. `addresses` is the source and then the destination, of IPv4 or IPv6. */
export function transportChecksum(addresses: Uint8Array, protocol: number, segment: Uint8Array): number {
  let pseudoHeaderSum = protocol + segment.length;
  for (let at = 0; at < addresses.length; at += 2) pseudoHeaderSum += (addresses[at] << 8) | addresses[at + 1];
  return internetChecksum(segment, pseudoHeaderSum);
}

/** A card's checksum offload: sums from `start` on, with the seed that the driver left in the field, into the field. */
export function completeChecksum(frame: Uint8Array, start: number, fieldOffset: number): void {
  if (start >= frame.length || fieldOffset + 2 > frame.length) return;
  // To UDP, zero means that there is no checksum. All ones is the same number.
  const checksum = internetChecksum(frame.subarray(start)) || 0xffff;
  frame[fieldOffset] = checksum >> 8;
  frame[fieldOffset + 1] = checksum;
}

/** Whether an Ethernet frame holds a whole TCP or UDP packet of IPv4, with a correct checksum. */
export function hasValidTransportChecksum(frame: Uint8Array): boolean {
  const packet = frame.subarray(ETHERNET_HEADER_BYTES);
  if (frame[12] !== 0x08 || frame[13] !== 0x00 || packet.length < 28 || packet[0] >> 4 !== 4) return false;
  const length = (packet[2] << 8) | packet[3];
  const isFragment = (packet[6] & 0x3f) !== 0 || packet[7] !== 0;
  const protocol = packet[9];
  if (isFragment || length > packet.length || (protocol !== TCP && protocol !== UDP)) return false;
  return transportChecksum(packet.subarray(12, 20), protocol, packet.subarray(4 * (packet[0] & 0x0f), length)) === 0;
}
