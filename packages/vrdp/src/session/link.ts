import type { BulkCompressor } from "../codecs/mppc.js";
import type { Update } from "../display/updates.js";
import type { RdpPlatform, RdpTransport } from "../platform.js";
import { encodeSendData, IO_CHANNEL } from "../protocol/mcs.js";
import { encodeDataPdu } from "../protocol/share.js";
import type { Cipher } from "../security/standard.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { concat, Writer } from "../wire/writer.js";

/** Flags of the basic security header, [MS-RDPBCGR] §2.2.8.1.1.2.1. */
export const SecurityFlag = { exchange: 1, encrypt: 8, info: 0x40, license: 0x80, salted: 0x800 } as const;

const [FASTPATH_SECURE_CHECKSUM, FASTPATH_ENCRYPTED] = [0x40, 0x80];
const FASTPATH_COMPRESSION_USED = 0x80;
const [FRAGMENT_SINGLE, FRAGMENT_LAST, FRAGMENT_FIRST, FRAGMENT_NEXT] = [0, 0x10, 0x20, 0x30];
/** With its headers, a fast-path PDU stays under the 16,383 bytes that all clients take. */
const FRAGMENT_BYTES = 16_000;
const STALL_LIMIT_MS = 30_000;
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

export interface LinkListener {
  /** Bytes have left, so there may be room for more. */
  onProgress(): void;
  onStall(reason: string): void;
}

/** Wraps and unwraps one client's PDUs, with encryption if any, and accounts for what the client has not yet read. */
export class Link {
  cipher: Cipher | undefined;
  backlogBytes = 0;
  private gathered: Uint8Array[] | undefined;
  private cancelStallTimer: (() => void) | undefined;
  private closed = false;

  constructor(
    readonly transport: RdpTransport,
    private readonly platform: RdpPlatform,
    private readonly listener: LinkListener,
  ) {}

  write(bytes: Uint8Array): void {
    if (this.closed || bytes.length === 0) return;
    if (this.gathered) return void this.gathered.push(bytes);
    this.backlogBytes += bytes.length;
    if (!this.cancelStallTimer || this.backlogBytes > MAX_BACKLOG_BYTES) this.restartStallTimer();
    this.transport.write(bytes, () => {
      this.backlogBytes -= bytes.length;
      if (this.closed) return;
      this.restartStallTimer();
      this.listener.onProgress();
    });
  }

  /** Hands all that `action` sends to the transport at once. */
  batch(action: () => void): void {
    const gathered = (this.gathered = []);
    try {
      action();
    } finally {
      this.gathered = undefined;
      this.write(concat(gathered));
    }
  }

  send(channel: number, data: Uint8Array): void {
    const sealed = this.cipher && new Writer().u32(SecurityFlag.encrypt).bytes(this.cipher.seal(data)).finish();
    this.write(encodeSendData(channel, sealed ?? data));
  }

  sendLicense(data: Uint8Array): void {
    this.write(encodeSendData(IO_CHANNEL, new Writer().u32(SecurityFlag.license).bytes(data).finish()));
  }

  sendData(dataType: number, body: Writer): void {
    this.send(IO_CHANNEL, encodeDataPdu(dataType, body.finish()));
  }

  /** Only the fast path uses the compressor. */
  sendUpdate({ fastPathCode, body, slowPath }: Update, fastPath: boolean, compressor?: BulkCompressor): void {
    if (slowPath && !fastPath)
      return this.sendData(slowPath.dataType, new Writer().u32(...slowPath.prefix).bytes(body));
    for (let start = 0; start === 0 || start < body.length; start += FRAGMENT_BYTES) {
      const piece = body.subarray(start, start + FRAGMENT_BYTES);
      const isLast = start + piece.length === body.length;
      const position =
        start === 0 ? (isLast ? FRAGMENT_SINGLE : FRAGMENT_FIRST) : isLast ? FRAGMENT_LAST : FRAGMENT_NEXT;
      const packed = compressor?.compress(piece);
      const update = new Writer(4 + piece.length);
      if (packed) update.u8(fastPathCode | position | FASTPATH_COMPRESSION_USED, packed.flags);
      else update.u8(fastPathCode | position);
      update.u16((packed?.bytes ?? piece).length).bytes(packed?.bytes ?? piece);
      const payload = this.cipher?.seal(update.finish()) ?? update.finish();
      const header = new Writer(3 + payload.length).u8(this.cipher ? FASTPATH_ENCRYPTED : 0);
      this.write(
        header
          .u16be(0x8000 | (3 + payload.length))
          .bytes(payload)
          .finish(),
      );
    }
  }

  /** A slow-path PDU's contents. Under TLS only the logon has a security header. */
  open(data: Uint8Array, hasHeader: boolean = this.cipher !== undefined): { flags: number; data: Uint8Array } {
    if (!hasHeader) return { flags: 0, data };
    const reader = new Reader(data);
    const flags = reader.u32() & 0xffff;
    return { flags, data: this.decrypt(reader, flags & SecurityFlag.encrypt, flags & SecurityFlag.salted) };
  }

  openFastPath(pdu: Uint8Array): Reader {
    const reader = new Reader(pdu).skip(1);
    reader.packedLength();
    return new Reader(this.decrypt(reader, pdu[0] & FASTPATH_ENCRYPTED, pdu[0] & FASTPATH_SECURE_CHECKSUM));
  }

  close(): void {
    this.closed = true;
    this.cancelStallTimer?.();
    this.transport.close();
  }

  private decrypt(reader: Reader, encryptedFlag: number, saltedFlag: number): Uint8Array {
    if (!encryptedFlag !== !this.cipher) throw new ProtocolError("a PDU is not encrypted as was agreed");
    return this.cipher ? this.cipher.open(reader, saltedFlag !== 0) : reader.rest();
  }

  private restartStallTimer(): void {
    this.cancelStallTimer?.();
    this.cancelStallTimer = undefined;
    if (this.backlogBytes === 0) return;
    const overflows = this.backlogBytes > MAX_BACKLOG_BYTES;
    const reason = overflows ? "it left 16 MiB unread" : `it read nothing for ${STALL_LIMIT_MS / 1000} s`;
    this.cancelStallTimer = this.platform.setTimer(overflows ? 0 : STALL_LIMIT_MS, () => this.listener.onStall(reason));
  }
}
