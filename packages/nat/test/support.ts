// A guest and a host that exist only in memory. Packets are built and checked here without the code under test.
import { VirtualClock } from "@vm/pdm";
import { expect } from "vitest";
import { Nat } from "../src/index.js";

export const [FIN, SYN, RST, ACK] = [1, 2, 4, 16];
export const GUEST = "10.0.2.15";
export const GATEWAY = "10.0.2.2";
/** RFC 5737 keeps it for examples. */
export const REMOTE = "192.0.2.1";
const GUEST_MAC = [8, 0, 0x27, 0, 2, 15];

export const u16 = (value) => [(value >>> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];
export const ip = (text) => text.split(".").map(Number);
export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const pattern = (length) => Buffer.from(Array.from({ length }, (_, at) => (at * 7 + (at >> 8)) & 0xff));

function checksum(bytes) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  return 0xffff - (sum % 0xffff || 0xffff);
}

function payloadChecksum(addresses, protocol, payload) {
  return checksum(protocol === 1 ? payload : join(addresses, u16(protocol), u16(payload.length), payload));
}

export const ethernet = (type, payload) => join(Array(6).fill(0xff), GUEST_MAC, u16(type), payload);
export const arp = (operation, target) =>
  ethernet(0x806, join([0, 1, 8, 0, 6, 4, 0, operation], GUEST_MAC, ip(GUEST), Array(6).fill(0), ip(target)));

export function rawPacket(protocol, to, payload, { from = GUEST, fragment = 0 } = {}) {
  const header = join(
    [0x45, 0],
    u16(20 + payload.length),
    [0, 1],
    u16(fragment),
    [64, protocol, 0, 0],
    ip(from),
    ip(to),
  );
  header.writeUInt16BE(checksum(header), 10);
  return ethernet(0x800, join(header, payload));
}

/** Fills in the payload's checksum, where it has room for one. */
export function packet(protocol, to, bytes, from = GUEST) {
  const [payload, field] = [Buffer.from(bytes), { 1: 2, 6: 16, 17: 6 }[protocol]];
  if (field + 2 <= payload.length) {
    payload.writeUInt16BE(0, field);
    payload.writeUInt16BE(payloadChecksum([...ip(from), ...ip(to)], protocol, payload), field);
  }
  return rawPacket(protocol, to, payload, { from });
}

export const udp = (to, port, data, { from = GUEST, fromPort = 4000 } = {}) =>
  packet(17, to, join(u16(fromPort), u16(port), u16(8 + data.length), [0, 0], data), from);

export function tcp(
  to,
  port,
  { fromPort = 4000, sequence = 0, ack = 0, flags, window = 65535, options = [], data = [] },
) {
  const middle = [(5 + options.length / 4) << 4, flags, ...u16(window), 0, 0, 0, 0];
  return packet(6, to, join(u16(fromPort), u16(port), u32(sequence), u32(ack), middle, options, data));
}

function decode(frame) {
  expect(frame.length).toBeLessThanOrEqual(1514);
  if (frame.readUInt16BE(12) === 0x806) {
    return { arp: frame[21], from: frame.subarray(28, 32).join("."), to: frame.subarray(38, 42).join(".") };
  }
  const [header, payload] = [frame.subarray(14, 34), frame.subarray(34)];
  const [protocol, fragment] = [header[9], header.readUInt16BE(6)];
  expect([checksum(header), header.readUInt16BE(2)]).toEqual([0, frame.length - 14]);
  const common = { from: header.subarray(12, 16).join("."), to: header.subarray(16).join("."), protocol, payload };
  if (fragment !== 0) return { ...common, fragment };
  expect(payloadChecksum(header.subarray(12), protocol, payload)).toBe(0);
  if (protocol === 1) return { ...common, icmp: [payload[0], payload[1]] };
  const ports = { ...common, fromPort: payload.readUInt16BE(0), port: payload.readUInt16BE(2) };
  if (protocol === 17) return { ...ports, data: payload.subarray(8) };
  const [sequence, ack, window] = [payload.readUInt32BE(4), payload.readUInt32BE(8), payload.readUInt16BE(14)];
  return { ...ports, sequence, ack, window, flags: payload[13] & ~8, data: payload.subarray(4 * (payload[12] >> 4)) };
}

/** `incoming` is what reads give: bytes, `undefined` for the end, or an error. */
export function mockStream(...incoming) {
  let wake;
  const stream = {
    incoming,
    written: [],
    ended: false,
    closed: undefined,
    /** While this is a promise, writes wait for it. */
    stall: undefined,
    push: (item) => (incoming.push(item), wake?.()),
    async read() {
      while (incoming.length === 0) await new Promise((resolve) => (wake = resolve));
      const item = incoming.shift();
      if (item instanceof Error) throw item;
      return item;
    },
    async write(bytes) {
      await stream.stall;
      stream.written.push(bytes);
    },
    end: () => (stream.ended = true),
    close: (how) => (stream.closed = how),
  };
  return stream;
}

export function testNetwork(options = {}) {
  const clock = new VirtualClock();
  const host = { destinations: [], streams: [], listeners: [], udpSockets: [], connect: async () => mockStream() };
  function bound(list, at, members) {
    const socket = { ...members, at, port: at.port || 5555, closed: false, close: () => (socket.closed = true) };
    list.push(socket);
    return socket;
  }
  const sockets = {
    async connectTcp(to, signal) {
      host.destinations.push(to);
      const stream = await host.connect(signal);
      host.streams.push(stream);
      return stream;
    },
    listenTcp: async (at, accept) => bound(host.listeners, at, { accept }),
    bindUdp: async (at, receive) =>
      bound(host.udpSockets, at, {
        receive,
        send: (data, to) => host.destinations.push({ ...to, data: Buffer.from(data) }),
      }),
  };
  const nat = new Nat({ clock, sockets, resolve: async () => undefined, ...options });
  const card = { room: Infinity };
  const frames = [];
  nat.attach((frame) => card.room > 0 && (card.room--, frames.push(Buffer.from(frame)) > 0));

  /** Lets the host's promises settle and some time pass. Gives the packets that the guest got. */
  async function wait(ms = 1) {
    for (const stepNs of [100_000, ms * 1e6]) {
      await new Promise(setImmediate);
      clock.advance(stepNs);
    }
    return frames.splice(0).map(decode);
  }

  /** The card's buffer is used again at once, as a real one is. */
  function exchange(...sent) {
    for (const frame of sent) {
      const buffer = Buffer.from(frame);
      nat.send(buffer);
      buffer.fill(0xee);
    }
    return wait();
  }

  return { nat, host, card, wait, exchange };
}
