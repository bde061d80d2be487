import { ProtocolError, type Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";

export type Send = (message: Uint8Array) => void;

/** The server's end of a virtual channel. */
export interface Channel {
  /** Longer messages are not gathered. */
  readonly maxMessageBytes: number;
  open(): void;
  receive(message: Reader): void;
  /** A message over the limit was passed over. Without this method, one ends the connection. */
  receiveTooLong?(): void;
}

/** Puts a message together from its pieces, with memory for what has arrived and not for what was announced. */
export class Assembler {
  private gathered: Writer | undefined;
  private missingBytes = 0;

  constructor(private readonly limitBytes: number) {}

  get isIdle(): boolean {
    return this.missingBytes === 0;
  }

  start(length: number): void {
    this.missingBytes = length;
    this.gathered = length <= this.limitBytes ? new Writer() : undefined;
  }

  add(piece: Uint8Array): Uint8Array | "incomplete" | "tooLong" {
    if (piece.length > this.missingBytes) throw new ProtocolError("a channel's message is longer than announced");
    this.missingBytes -= piece.length;
    const message = this.gathered?.bytes(piece);
    if (this.missingBytes > 0) return "incomplete";
    this.gathered = undefined;
    return message?.finish() ?? "tooLong";
  }
}
