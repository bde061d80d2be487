export { completeChecksum, hasValidTransportChecksum, internetChecksum, transportChecksum } from "./checksum.js";
export type { PacketPort } from "./packet-port.js";
export { segmentTcp } from "./segmentation.js";
