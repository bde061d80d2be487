// The share control and share data headers around everything on the I/O channel: [MS-RDPBCGR] §2.2.8.1.1.1.
import { ProtocolError, Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import { SERVER_CHANNEL } from "./mcs.js";

export const SHARE_ID = 0x10000 + SERVER_CHANNEL;
const TS_PROTOCOL_VERSION = 0x10;
const FLOW_PDU = 0x8000;
const PACKET_COMPRESSED = 0x20;
const STREAM_LOW = 1;

export const ControlType = { demandActive: 1, confirmActive: 3, deactivateAll: 6, data: 7 } as const;

export const DataType = {
  update: 2,
  control: 20,
  pointer: 27,
  input: 28,
  synchronize: 31,
  refreshRect: 33,
  suppressOutput: 35,
  shutdownRequest: 36,
  fontList: 39,
  fontMap: 40,
  errorInfo: 47,
} as const;

/** What a client tells its user about a disconnection, §2.2.5.1.1. */
export const ErrorInfo = { closedByServer: 1, replaced: 5, denied: 7, badCredentials: 9 } as const;

export type SharePdu =
  { type: "confirmActive"; body: Reader } | { type: "data"; dataType: number; body: Reader } | { type: "flow" };

export function decodeSharePdu(data: Uint8Array): SharePdu {
  const body = new Reader(data);
  if (body.u16() === FLOW_PDU) return { type: "flow" };
  const type = body.u16() & 0xf;
  body.skip(6);
  if (type === ControlType.confirmActive) return { type: "confirmActive", body };
  if (type !== ControlType.data) throw new ProtocolError(`share control PDU ${type} is not a client's`);
  const dataType = body.skip(4).u8();
  if (body.u8() & PACKET_COMPRESSED) throw new ProtocolError("it compressed a PDU, which was not agreed");
  return { type: "data", dataType, body: body.skip(2) };
}

export function encodeControlPdu(type: number, body: Uint8Array): Uint8Array {
  const header = new Writer(10 + body.length).u16(10 + body.length, TS_PROTOCOL_VERSION | type, SERVER_CHANNEL);
  return header.u32(SHARE_ID).bytes(body).finish();
}

export function encodeDataPdu(dataType: number, body: Uint8Array): Uint8Array {
  const header = new Writer(8 + body.length).u8(0, STREAM_LOW).u16(4 + body.length);
  return encodeControlPdu(ControlType.data, header.u8(dataType, 0, 0, 0).bytes(body).finish());
}
