import { concatenate, encodeText } from "../bytes.js";

const carriageReturn = 0x0d;
const lineFeed = 0x0a;

const byteOrderMarks = [
  { encoding: "utf-8", bytes: [0xef, 0xbb, 0xbf] },
  { encoding: "utf-16le", bytes: [0xff, 0xfe] },
  { encoding: "utf-16be", bytes: [0xfe, 0xff] },
];

/** Turns a stream of shell commands with a byte order mark, UTF-16 or CRLF into what a shell reads. */
export class ScriptCleaner {
  /** The first bytes, until they show whether there is a byte order mark. */
  private opening: Uint8Array | undefined = new Uint8Array();
  private decoder: TextDecoder | undefined;
  private afterCarriageReturn = false;

  clean(bytes: Uint8Array): Uint8Array {
    const text = this.toUtf8(bytes);
    return text
      .filter((byte) => {
        const endsCrLf = byte === lineFeed && this.afterCarriageReturn;
        this.afterCarriageReturn = byte === carriageReturn;
        return !endsCrLf;
      })
      .map((byte) => (byte === carriageReturn ? lineFeed : byte));
  }

  private toUtf8(bytes: Uint8Array): Uint8Array {
    if (this.opening) {
      const opening = concatenate([this.opening, bytes]);
      const mark = byteOrderMarks.find((each) => each.bytes.every((byte, at) => byte === (opening[at] ?? byte)));
      this.opening = mark && opening.length < mark.bytes.length ? opening : undefined;
      if (this.opening) return new Uint8Array();
      if (mark) this.decoder = new TextDecoder(mark.encoding);
      bytes = opening;
    }
    return this.decoder ? encodeText(this.decoder.decode(bytes, { stream: true })) : bytes;
  }
}
