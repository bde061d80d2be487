// Text on the clipboard channel, [MS-RDPECLIP].
import type { RdpPlatform } from "../platform.js";
import type { Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";
import type { Channel, Send } from "./channel.js";

const [CB_MONITOR_READY, CB_FORMAT_LIST, CB_FORMAT_LIST_RESPONSE] = [1, 2, 3];
const [CB_FORMAT_DATA_REQUEST, CB_FORMAT_DATA_RESPONSE, CB_CLIP_CAPS] = [4, 5, 7];
const [CB_RESPONSE_OK, CB_RESPONSE_FAIL] = [1, 2];
const [CF_TEXT, CF_UNICODETEXT] = [1, 13];
const SHORT_NAME_BYTES = 32;
const ANSWER_LIMIT_MS = 10_000;
export const MAX_CLIPBOARD_CHARACTERS = 1024 * 1024;

interface Request {
  readonly format: number;
  readonly text: Promise<string | undefined>;
  settle(text: string | undefined): void;
}

/** Text crosses only when the other side asks for it. */
export class Clipboard implements Channel {
  readonly maxMessageBytes = 2 * MAX_CLIPBOARD_CHARACTERS + 16;
  /** The client's first format list completes the start (§1.3.2.1). */
  private isReady = false;
  private clientFormat: number | undefined;
  private request: Request | undefined;

  constructor(
    private readonly send: Send,
    private readonly platform: RdpPlatform,
    private readonly serverText: () => string | undefined,
    private readonly onOffer: () => void,
  ) {}

  open(): void {
    // One general capability set without flags, so format names are short and no files are offered.
    this.sendPdu(CB_CLIP_CAPS, 0, new Writer().u16(1, 0, 1, 12).u32(2, 0));
    this.sendPdu(CB_MONITOR_READY, 0);
  }

  close(): void {
    this.clientFormat = undefined;
    this.request?.settle(undefined);
  }

  /** Tells the client that the server has new text. */
  offer(): void {
    if (!this.isReady || this.serverText() === undefined) return;
    this.sendPdu(CB_FORMAT_LIST, 0, new Writer().u32(CF_UNICODETEXT).zeros(SHORT_NAME_BYTES));
  }

  read(): Promise<string | undefined> {
    const format = this.clientFormat;
    if (this.request || format === undefined) return this.request?.text ?? Promise.resolve(undefined);
    let resolve: Request["settle"];
    const text = new Promise<string | undefined>((resolveText) => (resolve = resolveText));
    const settle = (result?: string): void => {
      cancelTimer();
      this.request = undefined;
      resolve(result);
    };
    const cancelTimer = this.platform.setTimer(ANSWER_LIMIT_MS, settle);
    this.request = { format, text, settle };
    this.sendPdu(CB_FORMAT_DATA_REQUEST, 0, new Writer().u32(format));
    return text;
  }

  receive(message: Reader): void {
    const [type, flags, length] = [message.u16(), message.u16(), message.u32()];
    const body = message.section(Math.min(length, message.remaining));
    if (type === CB_FORMAT_LIST) this.receiveFormats(body);
    else if (type === CB_FORMAT_DATA_REQUEST) this.answer(body.u32());
    else if (type === CB_FORMAT_DATA_RESPONSE && this.request) {
      const text = body.text(body.remaining, this.request.format === CF_TEXT ? "latin1" : "utf-16le");
      this.request.settle(flags & CB_RESPONSE_OK ? text.replaceAll("\r\n", "\n") : undefined);
    }
  }

  receiveTooLong(): void {
    this.request?.settle(undefined);
  }

  private receiveFormats(list: Reader): void {
    const formats = new Set<number>();
    for (; list.remaining >= 4; list.skip(Math.min(SHORT_NAME_BYTES, list.remaining))) formats.add(list.u32());
    this.clientFormat = [CF_UNICODETEXT, CF_TEXT].find((format) => formats.has(format));
    this.sendPdu(CB_FORMAT_LIST_RESPONSE, CB_RESPONSE_OK);
    if (!this.isReady) {
      this.isReady = true;
      this.offer();
    }
    if (this.clientFormat !== undefined) this.onOffer();
  }

  private answer(format: number): void {
    const text = this.serverText();
    if (text === undefined || format !== CF_UNICODETEXT) return this.sendPdu(CB_FORMAT_DATA_RESPONSE, CB_RESPONSE_FAIL);
    this.sendPdu(CB_FORMAT_DATA_RESPONSE, CB_RESPONSE_OK, new Writer().utf16(`${text.replace(/\r?\n/g, "\r\n")}\0`));
  }

  private sendPdu(type: number, flags: number, body: Writer = new Writer()): void {
    this.send(new Writer().u16(type, flags).u32(body.length).bytes(body.finish()).finish());
  }
}
