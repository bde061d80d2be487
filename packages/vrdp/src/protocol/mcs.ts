// The Multipoint Communication Service (T.125), as far as RDP uses it: [MS-RDPBCGR] §2.2.1.3 to §2.2.1.9.
import { encodeTpkt } from "../wire/framing.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { concat, Writer } from "../wire/writer.js";

export const SERVER_CHANNEL = 1002;
export const IO_CHANNEL = 1003;
const FIRST_USER = 1001;
const X224_DATA = [2, 0xf0, 0x80];

const [ERECT_DOMAIN, DISCONNECT_ULTIMATUM, ATTACH_USER, ATTACH_USER_CONFIRM] = [1, 8, 10, 11];
const [CHANNEL_JOIN, CHANNEL_JOIN_CONFIRM, SEND_DATA_REQUEST, SEND_DATA_INDICATION] = [14, 15, 25, 26];
const [BER_INTEGER, BER_OCTET_STRING, BER_ENUMERATED, BER_SEQUENCE] = [2, 4, 10, 0x30];

export type DomainPdu =
  | { type: "erectDomain" | "attachUser" | "disconnect" }
  | { type: "joinChannel"; channel: number }
  | { type: "data"; channel: number; data: Uint8Array };

/** The GCC request inside a Connect Initial. */
export function decodeConnectInitial(pdu: Uint8Array): Uint8Array {
  const reader = new Reader(pdu).skip(7);
  if (reader.u16be() !== 0x7f65) throw new ProtocolError("it sent no MCS Connect Initial");
  berLength(reader);
  // Two domain selectors, the upward flag and three sets of domain parameters come first.
  for (let field = 0; field < 6; field++) reader.skip(berLength(reader.skip(1)));
  return reader.bytes(berLength(reader.skip(1)));
}

export function encodeConnectResponse(gccResponse: Uint8Array): Uint8Array {
  // Channels, users, tokens, priorities, throughput, height, PDU size and version.
  const parameters = [[34], [3], [0], [1], [0], [1], [0, 0xff, 0xf8], [2]].map((value) => ber([BER_INTEGER], value));
  const fields = [
    ber([BER_ENUMERATED], [0]),
    ber([BER_INTEGER], [0]),
    ber([BER_SEQUENCE], concat(parameters)),
    ber([BER_OCTET_STRING], gccResponse),
  ];
  return encodeTpkt(
    start()
      .bytes(ber([0x7f, 0x66], concat(fields)))
      .finish(),
  );
}

export function decodeDomainPdu(pdu: Uint8Array): DomainPdu {
  const reader = new Reader(pdu).skip(5);
  if (reader.u8() === 0x80) return { type: "disconnect" }; // X.224's own Disconnect Request.
  const choice = reader.skip(1).u8() >> 2;
  switch (choice) {
    case ERECT_DOMAIN: // Its body is not read: rdesktop's is not valid PER.
      return { type: "erectDomain" };
    case ATTACH_USER:
      return { type: "attachUser" };
    case DISCONNECT_ULTIMATUM:
      return { type: "disconnect" };
    case CHANNEL_JOIN:
      return { type: "joinChannel", channel: reader.skip(2).u16be() };
    case SEND_DATA_REQUEST:
      return { type: "data", channel: reader.skip(2).u16be(), data: reader.bytes(reader.skip(1).packedLength()) };
    default:
      throw new ProtocolError(`MCS PDU ${choice} is not part of RDP`);
  }
}

export function encodeAttachUserConfirm(user: number): Uint8Array {
  const pdu = start().u8((ATTACH_USER_CONFIRM << 2) | 2, 0);
  return encodeTpkt(pdu.u16be(user - FIRST_USER).finish());
}

export function encodeJoinConfirm(user: number, channel: number): Uint8Array {
  const pdu = start().u8((CHANNEL_JOIN_CONFIRM << 2) | 2, 0);
  return encodeTpkt(pdu.u16be(user - FIRST_USER, channel, channel).finish());
}

export function encodeSendData(channel: number, data: Uint8Array): Uint8Array {
  const pdu = start().u8(SEND_DATA_INDICATION << 2);
  pdu.u16be(SERVER_CHANNEL - FIRST_USER, channel).u8(0x70); // High priority, and not segmented.
  return encodeTpkt(pdu.packedLength(data.length).bytes(data).finish());
}

export function encodeDisconnect(): Uint8Array {
  const pdu = start().u8((DISCONNECT_ULTIMATUM << 2) | 1, 0x80); // rn-user-requested, across both bytes.
  return encodeTpkt(pdu.finish());
}

function start(): Writer {
  return new Writer().bytes(X224_DATA);
}

function berLength(reader: Reader): number {
  const first = reader.u8();
  if (first < 0x80) return first;
  if (first > 0x82) throw new ProtocolError("a BER length has more than two bytes");
  return first === 0x81 ? reader.u8() : reader.u16be();
}

function ber(tag: number[], value: ArrayLike<number>): Uint8Array {
  const { length } = value;
  const lengthBytes = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length];
  return new Writer().bytes(tag).bytes(lengthBytes).bytes(value).finish();
}
