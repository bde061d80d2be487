import { completeChecksum, hasValidTransportChecksum, segmentTcp, type PacketPort } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import type { VirtioDevice, VirtioLink, VirtioRequest, Virtqueue } from "../device.js";

// VIRTIO 1.2 §5.1.3.
const VIRTIO_NET_F_CSUM = 0;
const VIRTIO_NET_F_GUEST_CSUM = 1;
const VIRTIO_NET_F_MAC = 5;
const VIRTIO_NET_F_HOST_TSO4 = 11;
const VIRTIO_NET_F_HOST_TSO6 = 12;
const VIRTIO_NET_F_STATUS = 16;
const VIRTIO_NET_S_LINK_UP = 1;
/** §5.1.4: it follows the address. */
const CONFIG_STATUS = 6;

// §5.1.6: the header before each frame.
const Header = { flags: 0, gsoType: 1, gsoSize: 4, checksumStart: 6, checksumOffset: 8, bufferCount: 10, size: 12 };
const VIRTIO_NET_HDR_F_NEEDS_CSUM = 1;
const VIRTIO_NET_HDR_F_DATA_VALID = 2;
const VIRTIO_NET_HDR_GSO_NONE = 0;
const VIRTIO_NET_HDR_GSO_TCPV4 = 1;
const VIRTIO_NET_HDR_GSO_TCPV6 = 4;

const QUEUE_SIZE = 256;
const MIN_FRAME_BYTES = 14;
/** The longest packet of IPv6, behind an Ethernet header with two VLAN tags. */
const MAX_FRAME_BYTES = 22 + 40 + 0xffff;

/** A network card with checksum and TCP segmentation offload. It filters nothing. */
export class VirtioNet implements VirtioDevice {
  readonly deviceId: number = 1;
  readonly pciClassCode: number = 0x020000;
  readonly features: readonly number[] = [
    ...[VIRTIO_NET_F_MAC, VIRTIO_NET_F_STATUS, VIRTIO_NET_F_CSUM, VIRTIO_NET_F_GUEST_CSUM],
    ...[VIRTIO_NET_F_HOST_TSO4, VIRTIO_NET_F_HOST_TSO6],
  ];
  readonly unit: VirtioDevice["unit"] = defineUnit({ name: "virtio-net", version: 1, fields: {} });
  state: object = {};
  private readonly link: VirtioLink;
  private readonly port: PacketPort;
  private readonly config: Uint8Array;
  private readonly receiveQueue: Virtqueue;

  /** @param wiring - `macAddress` has six bytes. */
  constructor(link: VirtioLink, wiring: { port: PacketPort; macAddress: Uint8Array }) {
    this.link = link;
    this.port = wiring.port;
    this.config = Uint8Array.of(...wiring.macAddress, VIRTIO_NET_S_LINK_UP, 0);
    this.receiveQueue = link.addQueue(QUEUE_SIZE, () => this.port.resume());
    link.addQueue(QUEUE_SIZE, (queue) => {
      // A guest can lay out its rings so that each completion offers a new request.
      for (let count = 0, request; count < QUEUE_SIZE && (request = queue.take()); count++) {
        this.transmit(request);
        request.complete(0);
      }
    });
    this.port.attach((frame) => this.receive(frame));
  }

  readConfig(): Uint8Array {
    return this.config;
  }

  /** Plugs the cable in or pulls it. That belongs to the host, so it outlasts a reset and is not saved. */
  setLink(isUp: boolean): void {
    this.config[CONFIG_STATUS] = isUp ? VIRTIO_NET_S_LINK_UP : 0;
    this.link.configChanged();
  }

  reset(): void {
    this.port.resume();
  }

  resynchronize(): void {
    this.port.resume();
  }

  private receive(frame: Uint8Array): boolean {
    const request = this.receiveQueue.take();
    if (!request) return !this.link.isRunning;
    const length = Header.size + frame.length;
    if (request.writableLength < length) {
      this.link.log.once("virtio-net.receive", `virtio-net: a frame of ${frame.length} bytes does not fit its buffer.`);
      request.complete(0);
      return true;
    }
    const header = new Uint8Array(Header.size);
    const isChecked = this.link.hasFeature(VIRTIO_NET_F_GUEST_CSUM) && hasValidTransportChecksum(frame);
    header[Header.flags] = isChecked ? VIRTIO_NET_HDR_F_DATA_VALID : 0;
    header[Header.bufferCount] = 1;
    request.write(0, header);
    request.write(Header.size, frame);
    request.complete(length);
    return true;
  }

  private transmit(request: VirtioRequest): void {
    const length = request.readableLength - Header.size;
    if (length < MIN_FRAME_BYTES || length > MAX_FRAME_BYTES) return this.drop(`has ${length} bytes`);
    const bytes = request.read(0, request.readableLength);
    const field = (offset: number): number => bytes[offset] | (bytes[offset + 1] << 8);
    const [frame, gsoType, start] = [bytes.subarray(Header.size), bytes[Header.gsoType], field(Header.checksumStart)];

    if (gsoType === VIRTIO_NET_HDR_GSO_NONE) {
      const needsChecksum = (bytes[Header.flags] & VIRTIO_NET_HDR_F_NEEDS_CSUM) !== 0;
      if (needsChecksum) completeChecksum(frame, start, start + field(Header.checksumOffset));
      this.port.send(frame);
    } else if (gsoType === VIRTIO_NET_HDR_GSO_TCPV4 || gsoType === VIRTIO_NET_HDR_GSO_TCPV6) {
      const layout = { ipStart: ipStartOf(frame), tcpStart: start, segmentBytes: field(Header.gsoSize) };
      if (!segmentTcp(frame, layout, (segment) => this.port.send(segment))) this.drop("cannot be cut into segments");
    } else {
      this.drop(`asks for segmentation of type ${gsoType}, which is not supported`);
    }
  }

  private drop(reason: string): void {
    this.link.log.once("virtio-net.transmit", `virtio-net: dropped a frame that ${reason}.`);
  }
}

/** The IP header follows the Ethernet header and any VLAN tags of IEEE 802.1Q or 802.1ad. */
function ipStartOf(frame: Uint8Array): number {
  let typeOffset = 12;
  while ([0x8100, 0x88a8].includes((frame[typeOffset] << 8) | frame[typeOffset + 1])) typeOffset += 4;
  return typeOffset + 2;
}
