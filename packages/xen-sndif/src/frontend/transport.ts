import type { XenFrontendLink } from "@vm/xen";
import { FIELD } from "../protocol/constants.js";
import type { DialectRules } from "../protocol/dialects.js";
import {
  distance,
  EVENT_BYTES,
  EVENT_PAGE,
  EVENT_SLOTS,
  eventSlotOffset,
  RING,
  ringSlotOffset,
} from "../protocol/layout.js";
import {
  decodePositionEvent,
  decodeResponse,
  encodeRequest,
  viewOf,
  type Request,
  type Response,
} from "../protocol/packets.js";
import { XenSoundError } from "./errors.js";

/** A granted page with the event channel that announces it. */
class SharedPage {
  readonly page: ReturnType<XenFrontendLink["grantPage"]>;
  readonly channel: ReturnType<XenFrontendLink["openChannel"]>;

  constructor(link: XenFrontendLink, onEvent: () => void) {
    this.page = link.grantPage();
    this.channel = link.openChannel(onEvent);
  }

  getIndex(offset: number): number {
    return viewOf(this.page.bytes).getUint32(offset, true);
  }

  setIndex(offset: number, index: number): void {
    viewOf(this.page.bytes).setUint32(offset, index, true);
  }

  packetAt(offset: number, length: number): Uint8Array {
    return this.page.bytes.slice(offset, offset + length);
  }

  close(): void {
    this.channel.close();
    this.page.revoke();
  }
}

interface Pending {
  readonly request: Request;
  resolve(response: Response): void;
  reject(error: Error): void;
}

/** The frontend's half of a stream's rings. It has one request on its way at a time. */
export class Transport {
  onPosition: ((position: number) => void) | undefined;
  private readonly rules: DialectRules;
  private readonly streamIndex: number;
  private readonly requests: SharedPage;
  private readonly events: SharedPage | undefined;
  private answered = 0;
  private pending: Pending | undefined;
  private failure: XenSoundError | undefined;

  constructor(link: XenFrontendLink, rules: DialectRules, streamIndex: number) {
    this.rules = rules;
    this.streamIndex = streamIndex;
    this.requests = new SharedPage(link, () => this.takeResponse());
    this.events = rules.hasEvents ? new SharedPage(link, () => this.takeEvents()) : undefined;
    for (const offset of [RING.req_event, RING.rsp_event]) this.requests.setIndex(offset, 1);
  }

  /** What XenStore must say of it. */
  get fields(): Record<string, number | undefined> {
    return {
      [FIELD.RING_REF]: this.requests.page.reference,
      [FIELD.EVT_CHNL]: this.requests.channel.port,
      [FIELD.EVT_RING_REF]: this.events?.page.reference,
      [FIELD.EVT_EVT_CHNL]: this.events?.channel.port,
    };
  }

  exchange(operation: number, payload: Uint8Array): Promise<Response> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      const { requests, rules, answered, streamIndex } = this;
      const request = { id: answered & 0xffff, operation, streamIndex, payload };
      const produced = (answered + 1) >>> 0;
      requests.page.bytes.set(encodeRequest(request, rules), ringSlotOffset(answered, rules.packetBytes));
      this.pending = { request, resolve, reject };
      requests.setIndex(RING.rsp_event, produced);
      requests.setIndex(RING.req_prod, produced);
      if (requests.getIndex(RING.req_event) === produced) requests.channel.notify();
    });
  }

  /** Fails the request on its way, and all later ones. */
  fail(error: XenSoundError): void {
    this.failure ??= error;
    this.pending?.reject(this.failure);
    this.pending = undefined;
  }

  close(): void {
    this.requests.close();
    this.events?.close();
  }

  private takeResponse(): void {
    const { requests, rules, pending } = this;
    const count = distance(this.answered, requests.getIndex(RING.rsp_prod));
    if (count === 0) return;
    if (!pending || count > 1) return this.blame(`has made ${count} responses to ${pending ? 1 : 0} requests`);
    const response = decodeResponse(
      requests.packetAt(ringSlotOffset(this.answered, rules.packetBytes), rules.packetBytes),
      rules,
    );
    const echoed = ["id", "operation", ...(rules.hasIndexes ? ["streamIndex" as const] : [])] as const;
    const wrong = echoed.find((member) => response[member] !== pending.request[member]);
    if (wrong)
      return this.blame(`has answered a request whose ${wrong} is ${pending.request[wrong]} with ${response[wrong]}`);
    this.answered = (this.answered + 1) >>> 0;
    this.pending = undefined;
    pending.resolve(response);
  }

  /** Of more events than the page holds, the oldest are lost. */
  private takeEvents(): void {
    const events = this.events!;
    const produced = events.getIndex(EVENT_PAGE.in_prod);
    const unread = Math.min(EVENT_SLOTS, distance(events.getIndex(EVENT_PAGE.in_cons), produced));
    events.setIndex(EVENT_PAGE.in_cons, produced);
    for (let back = unread; back > 0; back--) {
      const position = decodePositionEvent(events.packetAt(eventSlotOffset((produced - back) >>> 0), EVENT_BYTES));
      if (position !== undefined) this.onPosition?.(position);
    }
  }

  private blame(deed: string): void {
    this.fail(new XenSoundError("XEN_SOUND_BAD_BACKEND", `The backend ${deed}.`));
  }
}
