import { z } from "zod";
import { decodeUtf16, encodeUtf16 } from "../bytes.js";
import type { HgcmCall, HgcmConnection, HgcmOutcome } from "../hgcm/service.js";
import { HgcmStatus, refuse } from "../status.js";

// The first four functions, to which newer Guest Additions fall back when the others are not implemented.
const ClipboardFunction = { WAIT_FOR_MESSAGE: 1, REPORT_FORMATS: 2, READ_DATA: 3, WRITE_DATA: 4 } as const;
const Message = { SEND_YOUR_DATA: 2, HOST_HAS_FORMATS: 3 } as const;
/** UTF-16, with a NUL at its end. */
const TEXT_FORMAT = 1;

export const MAX_TEXT_LENGTH = 8 * 2 ** 20;

const savedMessage = z.object({ message: z.enum(Message).optional() });

/** What a connection needs of the clipboard. */
export interface ClipboardOwner {
  allows(direction: "hosttoguest" | "guesttohost"): boolean;
  offeredText(): string | undefined;
  takeGuestText(text: string): void;
  disconnect(connection: ClipboardConnection): void;
}

/** One clipboard program of the guest. Whatever text it reports is fetched at once. */
export class ClipboardConnection implements HgcmConnection {
  /** Only the side that copied last matters, so a later message replaces an earlier one. */
  private message: number | undefined;
  private waitingCall: HgcmCall | undefined;

  constructor(
    private readonly owner: ClipboardOwner,
    saved: unknown = {},
  ) {
    this.message = savedMessage.parse(saved).message;
  }

  announceHostText(): void {
    this.post(Message.HOST_HAS_FORMATS);
  }

  call(call: HgcmCall): HgcmOutcome {
    switch (call.function) {
      case ClipboardFunction.WAIT_FOR_MESSAGE:
        call.expect("u32", "u32");
        if (this.waitingCall) refuse("VERR_RESOURCE_BUSY");
        this.waitingCall = call;
        this.post(this.message);
        return "wait";
      case ClipboardFunction.REPORT_FORMATS:
        call.expect("u32");
        if (!this.owner.allows("guesttohost")) refuse("VERR_ACCESS_DENIED");
        return this.post(call.getU32(0) & TEXT_FORMAT ? Message.SEND_YOUR_DATA : undefined);
      case ClipboardFunction.READ_DATA:
        return this.read(call);
      case ClipboardFunction.WRITE_DATA:
        return this.write(call);
      default:
        return HgcmStatus.VERR_NOT_IMPLEMENTED;
    }
  }

  cancel(call: HgcmCall): void {
    if (call === this.waitingCall) this.waitingCall = undefined;
  }

  disconnect(): void {
    this.owner.disconnect(this);
  }

  save(): unknown {
    return { message: this.message };
  }

  private post(message: number | undefined): void {
    const call = this.waitingCall;
    this.message = message;
    if (!call || message === undefined) return;
    this.message = this.waitingCall = undefined;
    call.setU32(0, message);
    call.setU32(1, TEXT_FORMAT);
    call.complete(HgcmStatus.VINF_SUCCESS);
  }

  /** A buffer that is too small is no failure: the guest asks again with the size that it is told. */
  private read(call: HgcmCall): number | void {
    call.expect("u32", "buffer", "u32");
    if (!this.owner.allows("hosttoguest")) refuse("VERR_ACCESS_DENIED");
    const text = call.getU32(0) === TEXT_FORMAT ? this.owner.offeredText() : undefined;
    const size = text === undefined ? 0 : 2 * (text.length + 1);
    call.setU32(2, size);
    if (size > call.sizeOf(1)) return HgcmStatus.VINF_BUFFER_OVERFLOW;
    if (text !== undefined) call.setBytes(1, encodeUtf16(`${text}\0`));
  }

  /** No bytes at all mean that the guest has lost its text in the meantime. */
  private write(call: HgcmCall): void {
    call.expect("u32", "buffer");
    if (!this.owner.allows("guesttohost")) refuse("VERR_ACCESS_DENIED");
    if (call.sizeOf(1) === 0) return;
    if (call.getU32(0) !== TEXT_FORMAT) refuse("VERR_NOT_SUPPORTED");
    if (call.sizeOf(1) > 2 * (MAX_TEXT_LENGTH + 1)) refuse("VERR_TOO_MUCH_DATA");
    this.owner.takeGuestText(decodeUtf16(call.getBytes(1)).split("\0", 1)[0]);
  }
}
