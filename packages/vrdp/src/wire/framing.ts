import { ProtocolError, Reader } from "./reader.js";
import { concat, Writer } from "./writer.js";

export const TPKT_VERSION = 3;
/** Clients send at most some 2 KB at a time, or 16 KB of persistent cache keys. */
export const MAX_PDU_BYTES = 32 * 1024;

/** Cuts a client's stream into TPKT packets (T.123 §8) and fast-path PDUs ([MS-RDPBCGR] §2.2.8.1.2). */
export class Deframer {
  private pending: Uint8Array = new Uint8Array(0);

  get pendingBytes(): number {
    return this.pending.length;
  }

  push(bytes: Uint8Array): void {
    this.pending = concat([this.pending, bytes]);
  }

  /** The next whole PDU with its header, if it has arrived. */
  next(allowFastPath: boolean): Uint8Array | undefined {
    const length = this.nextLength(allowFastPath);
    if (length === undefined || length > this.pending.length) return undefined;
    const pdu = this.pending.subarray(0, length);
    this.pending = this.pending.subarray(length);
    return pdu;
  }

  private nextLength(allowFastPath: boolean): number | undefined {
    const { pending } = this;
    if (pending.length === 0) return undefined;
    const isTpkt = pending[0] === TPKT_VERSION;
    if (!isTpkt && (!allowFastPath || pending[0] & 3)) throw new ProtocolError("its bytes are not RDP");
    if (pending.length < (isTpkt ? 4 : 3)) return undefined;
    const length = isTpkt ? new Reader(pending).skip(2).u16be() : new Reader(pending).skip(1).packedLength();
    if (length < 3 || length > MAX_PDU_BYTES) {
      throw new ProtocolError(`a PDU of ${length} bytes is outside the limits of 3 to ${MAX_PDU_BYTES}`);
    }
    return length;
  }
}

export function encodeTpkt(body: Uint8Array): Uint8Array {
  return new Writer(4 + body.length)
    .u8(TPKT_VERSION, 0)
    .u16be(4 + body.length)
    .bytes(body)
    .finish();
}
