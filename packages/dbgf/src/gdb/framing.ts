import { bytesOf, hexByte } from "./encoding.js";

/** The most bytes between `$` and `#`. GDB is told, and splits its transfers. */
export const MAX_PACKET_BYTES = 0x4000;
const CTRL_C = "\x03";

export type Frame =
  | { kind: "packet"; body: string }
  | { kind: "damaged"; problem: string }
  | { kind: "interrupt" }
  /** The client asks for the last packet again. */
  | { kind: "nak" };

function checksumOf(body: string): string {
  return hexByte(bytesOf(body).reduce((sum, byte) => (sum + byte) & 0xff, 0));
}

export function framePacket(body: string): Uint8Array {
  return bytesOf(`$${body}#${checksumOf(body)}`);
}

/** Finds `$body#checksum` in a stream (GDB's manual, "Remote Protocol: Overview"). Other bytes are noise. */
export class FrameReader {
  /** `undefined` between packets. */
  private body: string | undefined;
  /** `undefined` before the `#`. */
  private checksum: string | undefined;

  *read(bytes: Uint8Array): Iterable<Frame> {
    for (const byte of bytes) {
      const frame = this.take(String.fromCharCode(byte));
      if (frame) yield frame;
    }
  }

  private take(character: string): Frame | undefined {
    const { body } = this;
    if (character === "$") {
      [this.body, this.checksum] = ["", undefined];
      return body === undefined ? undefined : { kind: "damaged", problem: "the next one began before its end" };
    }
    if (body === undefined) {
      return character === CTRL_C ? { kind: "interrupt" } : character === "-" ? { kind: "nak" } : undefined;
    }
    if (this.checksum !== undefined) {
      this.checksum += character;
      return this.checksum.length === 2 ? this.finish(body, this.checksum) : undefined;
    }
    if (character === "#") this.checksum = "";
    else if (body.length <= MAX_PACKET_BYTES) this.body = body + character;
    return undefined;
  }

  private finish(body: string, checksum: string): Frame {
    this.body = undefined;
    if (body.length > MAX_PACKET_BYTES)
      return { kind: "damaged", problem: `it is longer than ${MAX_PACKET_BYTES} bytes` };
    if (checksum.toLowerCase() !== checksumOf(body)) return { kind: "damaged", problem: "its checksum is wrong" };
    return { kind: "packet", body };
  }
}
