import { encodeTpkt } from "../wire/framing.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";

/** `rdp` is standard RDP security (RC4); `negotiate` takes either, and prefers TLS. */
export type SecurityMethod = "tls" | "rdp" | "negotiate";

const CONNECTION_REQUEST = 0xe0;
const CONNECTION_CONFIRM = 0xd0;
const [TYPE_RDP_NEG_REQ, TYPE_RDP_NEG_RSP, TYPE_RDP_NEG_FAILURE] = [1, 2, 3];
const [PROTOCOL_RDP, PROTOCOL_SSL] = [0, 1];
const [SSL_REQUIRED_BY_SERVER, SSL_NOT_ALLOWED_BY_SERVER] = [1, 2];
const EXTENDED_CLIENT_DATA_SUPPORTED = 1;

export interface Negotiation {
  readonly requestedProtocols: number;
  /** Absent if the reply is a failure. */
  readonly selected: "tls" | "rdp" | undefined;
  readonly reply: Uint8Array;
}

/** Answers an X.224 Connection Request with exactly one protocol, or a failure. [MS-RDPBCGR] §2.2.1.1 and §2.2.1.2. */
export function negotiate(pdu: Uint8Array, method: SecurityMethod): Negotiation {
  const offer = decodeOffer(pdu);
  const requestedProtocols = offer ?? PROTOCOL_RDP;
  const selected = select(requestedProtocols, method);
  const data = new Writer();
  if (!selected) {
    data.u8(TYPE_RDP_NEG_FAILURE, 0).u16(8);
    data.u32(method === "rdp" ? SSL_NOT_ALLOWED_BY_SERVER : SSL_REQUIRED_BY_SERVER);
  } else if (offer !== undefined) {
    data.u8(TYPE_RDP_NEG_RSP, EXTENDED_CLIENT_DATA_SUPPORTED).u16(8);
    data.u32(selected === "tls" ? PROTOCOL_SSL : PROTOCOL_RDP);
  }
  const confirm = new Writer().u8(6 + data.length, CONNECTION_CONFIRM, 0, 0, 0x12, 0x34, 0).bytes(data.finish());
  return { requestedProtocols, selected, reply: encodeTpkt(confirm.finish()) };
}

function select(protocols: number, method: SecurityMethod): Negotiation["selected"] {
  if (protocols & PROTOCOL_SSL) return method === "rdp" ? "rdp" : "tls";
  return protocols === PROTOCOL_RDP && method !== "tls" ? "rdp" : undefined;
}

function decodeOffer(pdu: Uint8Array): number | undefined {
  const reader = new Reader(pdu).skip(5);
  if ((reader.u8() & 0xf0) !== CONNECTION_REQUEST)
    throw new ProtocolError("it did not start with a connection request");
  let rest = reader.skip(5).rest();
  if (rest[0] !== TYPE_RDP_NEG_REQ) rest = rest.subarray(rest.indexOf(0x0a) + 1); // A cookie or a routing token.
  return rest[0] === TYPE_RDP_NEG_REQ ? new Reader(rest).skip(4).u32() : undefined;
}
