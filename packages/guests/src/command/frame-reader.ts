import { frameHeader, frameMark, longestFrameHeader } from "./protocol.js";

export type ConsoleItem =
  | { kind: "out" | "err"; bytes: Uint8Array }
  | { kind: "read" | "exit"; value: number }
  | { kind: "line"; text: string };

const lineFeed = 0x0a;
const longestLine = 1024;

/** Splits the console's bytes, however they are cut, into the agent's frames and the lines between them. */
export class FrameReader {
  private line = "";
  private header: string | undefined;
  private payloadKind: "out" | "err" = "out";
  private payloadRemaining = 0;

  *read(bytes: Uint8Array): Generator<ConsoleItem> {
    for (let offset = 0; offset < bytes.length;) {
      if (this.payloadRemaining > 0) {
        const payload = new Uint8Array(bytes.subarray(offset, offset + this.payloadRemaining));
        offset += payload.length;
        this.payloadRemaining -= payload.length;
        yield { kind: this.payloadKind, bytes: payload };
      } else {
        const item = this.readByte(bytes[offset++]);
        if (item) yield item;
      }
    }
  }

  private readByte(byte: number): ConsoleItem | undefined {
    if (byte === frameMark) this.header = "";
    if (this.header === undefined) return this.readLineByte(byte);

    this.header += String.fromCharCode(byte);
    if (byte !== lineFeed && this.header.length < longestFrameHeader) return undefined;
    const [, kind, digits] = frameHeader.exec(this.header) ?? [];
    this.header = undefined;
    if (kind === "read" || kind === "exit") return { kind, value: Number(digits) };
    if (kind === "out" || kind === "err") {
      this.payloadKind = kind;
      this.payloadRemaining = Number(digits);
    }
    return undefined;
  }

  private readLineByte(byte: number): ConsoleItem | undefined {
    if (byte !== lineFeed) {
      if (this.line.length < longestLine) this.line += String.fromCharCode(byte);
      return undefined;
    }
    const text = this.line.trim();
    this.line = "";
    return { kind: "line", text };
  }
}
