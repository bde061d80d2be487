// A client made of bytes, for what real ones do not do on demand. It is no judge of the encoders.
import { RdpServer, type RdpEvent, type RdpServerOptions } from "../index.js";
import { encodeTpkt } from "../wire/framing.js";
import { Reader } from "../wire/reader.js";
import { concat, typedBlock, Writer } from "../wire/writer.js";

export const CHANNELS = { cliprdr: 1004, rdpsnd: 1005, drdynvc: 1006 };
export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString("hex");

const x224 = (body: Writer) => encodeTpkt(new Writer().u8(2, 0xf0, 0x80).bytes(body.finish()).finish());

export const connectionRequest = (protocols: number) =>
  encodeTpkt(
    new Writer().u8(35, 0xe0, 0, 0, 0, 0, 0).ascii("Cookie: mstshash=ab\r\n").u8(1, 0, 8, 0).u32(protocols).finish(),
  );

function connectInitial() {
  const core = new Writer().u32(0x80004).u16(800, 600, 0xca01, 0xaa03).u32(0x409, 1).utf16("desk".padEnd(16, "\0"));
  core.zeros(76).u16(0xca01, 1, 0, 0, 24, 15, 3).zeros(66).u32(1);
  const network = new Writer().u32(3);
  for (const name of Object.keys(CHANNELS)) network.ascii(name.padEnd(8, "\0")).u32(0x8000_0000);
  const blocks = concat([typedBlock(0xc001, core), typedBlock(0xc003, network)]);
  const gcc = new Writer().zeros(17).ascii("Duca").packedLength(blocks.length).bytes(blocks);
  const selectors = new Writer().u16be(0x7f65).u8(0, 4, 1, 1, 4, 1, 1, 1, 1, 0xff, 0x30, 0, 0x30, 0, 0x30, 0);
  return x224(selectors.u8(4, 0x82).u16be(gcc.length).bytes(gcc.finish()));
}

export const sendData = (channel: number, data: Writer) =>
  x224(new Writer().u8(0x64).u16be(6, channel).u8(0x70).packedLength(data.length).bytes(data.finish()));

export const dataPdu = (type: number, body = new Writer()) =>
  sendData(
    1003,
    new Writer()
      .u16(18 + body.length, 0x17, 1007)
      .u32(0x103ea, 0, type)
      .bytes(body.finish()),
  );

export const channelPdu = (channel: number, message: Writer, length = message.length) =>
  sendData(channel, new Writer().u32(length, 3).bytes(message.finish()));

export const fastInput = (...events: number[][]) =>
  Uint8Array.of(events.length << 2, 2 + events.flat().length, ...events.flat());

/** All that a client sends after the negotiation, up to its logon. */
export function logonPdus({ user = "ann", password = "secret", domain = "" } = {}) {
  const info = new Writer().u32(0x40, 0, 0x10).u16(2 * domain.length, 2 * user.length, 2 * password.length, 0, 0);
  return [
    connectInitial(),
    x224(new Writer().u8(4, 1, 0, 1, 0)),
    x224(new Writer().u8(0x28)),
    ...[1007, 1003, ...Object.values(CHANNELS)].map((id) => x224(new Writer().u8(0x38).u16be(6, id))),
    sendData(1003, info.utf16(`${domain}\0${user}\0${password}\0\0\0`)),
  ];
}

export function confirmActive({ resizes = 1 } = {}) {
  const sets = [
    typedBlock(1, new Writer().zeros(10).u16(0x401).zeros(8)),
    typedBlock(2, new Writer().zeros(14).u16(resizes, 1, 0x800, 1, 0)),
    typedBlock(3, new Writer().zeros(34).u8(1).zeros(49)),
    typedBlock(8, new Writer().u16(1, 20, 20)),
  ];
  return sendData(
    1003,
    new Writer().u16(0, 0x13, 1007).u32(0x103ea).u16(1002, 0, 0, sets.length, 0).bytes(concat(sets)),
  );
}

export const finalization = [
  dataPdu(31, new Writer().u16(1, 1002)),
  dataPdu(20, new Writer().u16(4, 0, 0, 0)),
  dataPdu(20, new Writer().u16(1, 0, 0, 0)),
  dataPdu(39, new Writer().u16(0, 0, 3, 50)),
];

export interface ServerPdu {
  readonly bytes: Uint8Array;
  readonly fastPathCode?: number;
  readonly channel?: number;
  /** A fast-path update's or an MCS indication's contents. */
  readonly body: Uint8Array;
}

export function splitPdus(stream: Uint8Array): ServerPdu[] {
  const pdus: ServerPdu[] = [];
  for (let length; stream.length > 0; stream = stream.subarray(length)) {
    length = stream[0] === 3 ? new Reader(stream).skip(2).u16be() : new Reader(stream).skip(1).packedLength();
    const bytes = stream.subarray(0, length);
    const reader = new Reader(bytes);
    if (bytes[0] !== 3) pdus.push({ bytes, fastPathCode: bytes[3], body: bytes.subarray(6) });
    else if (bytes[7] !== 0x68) pdus.push({ bytes, body: new Uint8Array(0) });
    else pdus.push({ bytes, channel: reader.skip(10).u16be(), body: reader.bytes(reader.skip(1).packedLength()) });
  }
  return pdus;
}

/** A server on a virtual clock. */
export function scriptedServer(options: RdpServerOptions = {}) {
  let nowMs = 0;
  const timers = new Set<{ atMs: number; onExpiry: () => void }>();
  const platform = {
    now: () => nowMs,
    setTimer(delayMs: number, onExpiry: () => void) {
      const timer = { atMs: nowMs + delayMs, onExpiry };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
  };
  function advance(ms = 0) {
    for (const endMs = nowMs + ms; ;) {
      const [next] = [...timers].filter(({ atMs }) => atMs <= endMs).sort((a, b) => a.atMs - b.atMs);
      nowMs = next?.atMs ?? endMs;
      if (!next) return;
      timers.delete(next);
      next.onExpiry();
    }
  }
  const events: RdpEvent[] = [];
  const refusals: string[] = [];
  const server = new RdpServer(platform, {
    onEvent: (event) => events.push(event),
    onRefusal: (reason) => refusals.push(reason),
    ...options,
  });

  function connect(address = "192.0.2.1") {
    const written: Uint8Array[] = [];
    const unread: (() => void)[] = [];
    const connection = server.accept({
      address,
      write(bytes, onSent) {
        written.push(bytes);
        if (client.isReading) platform.setTimer(0, onSent);
        else unread.push(onSent);
      },
      startTls: () => (client.usesTls = true),
      close: () => (client.isClosed = true),
    });
    const client = {
      isReading: true,
      usesTls: false,
      isClosed: false,
      hangUp: () => connection.end(),
      resumeReading() {
        client.isReading = true;
        unread.splice(0).forEach((onSent) => onSent());
      },
      /** Returns what the server has written since the last call. */
      send(...pdus: Uint8Array[]) {
        pdus.forEach((pdu) => connection.receive(pdu));
        advance();
        return splitPdus(concat(written.splice(0)));
      },
      logOn: (logon?: Parameters<typeof logonPdus>[0]) => client.send(connectionRequest(3), ...logonPdus(logon)),
      activate: () => client.send(confirmActive(), ...finalization),
    };
    return client;
  }

  function join() {
    const client = connect();
    client.logOn();
    client.activate();
    return client;
  }

  return { server, events, refusals, timers, advance, now: platform.now, connect, join };
}

/** The left, top, right and bottom edges of each bitmap update. */
export const paintedAreas = (pdus: ServerPdu[]) =>
  pdus
    .filter((pdu) => pdu.fastPathCode === 1)
    .map(({ body }) => [4, 6, 8, 10].map((at) => body[at] | (body[at + 1] << 8)));
