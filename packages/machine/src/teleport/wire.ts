// The lines and frames of VirtualBox's teleporter: see docs/saved-state-format.md.

export const GREETING = "VirtualBox-Teleporter-1.0";
export const ACK = "ACK";

/** VirtualBox's status codes, which a NACK carries. */
export const status = { generalFailure: -1, notImplemented: -12, wrongOrder: -22, authenticationFailure: -89 } as const;

export const FRAME_MAGIC = 0x19471205;
export const FRAME_HEADER_BYTES = 8;
export const MAX_FRAME_BYTES = 0xfffff8;
/** Two sizes that are signals. */
export const END_OF_STATE = 0;
export const STATE_CANCELLED = 0xffffffff;

const NEWLINE = 0x0a;
/** With the newline. */
const MAX_SENT_LINE_BYTES = 255;
const MAX_RECEIVED_LINE_BYTES = 1024;

/** What to act on, and what to send. */
export interface Step<Event> {
  readonly events: Event[];
  readonly output: Uint8Array[];
}

/** What stands for a password on the wire. It is not salted, so only TLS keeps it from being replayed. */
export function passwordLine(password: string, sha512Hex: (text: string) => string): string {
  return password === "" ? "" : `#SHA-512#${sha512Hex(password)}`;
}

export function encodeLine(text: string): Uint8Array {
  const line = new Uint8Array(MAX_SENT_LINE_BYTES);
  const { written } = new TextEncoder().encodeInto(text.replaceAll("\n", "\r"), line.subarray(0, -1));
  line[written] = NEWLINE;
  return line.subarray(0, written + 1);
}

export function encodeNack(code: number, reason?: string): Uint8Array {
  return encodeLine(reason ? `NACK=${code};${reason}` : `NACK=${code}`);
}

export function decodeNack(line: string): { code: number; reason: string | undefined } | undefined {
  const match = /^NACK=(-?\d+)(?:;(.*))?$/s.exec(line);
  return match ? { code: Number(match[1]), reason: match[2] && printable(match[2]) } : undefined;
}

/** The peer's text, with nothing in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

export function encodeFrameHeader(size: number): Uint8Array {
  const view = new DataView(new ArrayBuffer(FRAME_HEADER_BYTES));
  view.setUint32(0, FRAME_MAGIC, true);
  view.setUint32(4, size, true);
  return new Uint8Array(view.buffer);
}

/** Collects one line at a time, however it is cut. */
export class LineReader {
  private pending: number[] = [];

  /** @returns How many bytes it took, and the line if they end one. An endless line is cut, and so matches nothing. */
  read(bytes: Uint8Array): { used: number; line?: string } {
    for (const [index, byte] of bytes.entries()) {
      if (byte !== NEWLINE && this.pending.push(byte) < MAX_RECEIVED_LINE_BYTES) continue;
      const line = new TextDecoder().decode(Uint8Array.from(this.pending));
      this.pending = [];
      return { used: index + 1, line };
    }
    return { used: bytes.length };
  }
}
