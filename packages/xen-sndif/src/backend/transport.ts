import type { EventChannel, XenBackendLink } from "@vm/xen";
import type { DialectRules } from "../protocol/dialects.js";
import {
  distance,
  EVENT_PAGE,
  EVENT_SLOTS,
  eventSlotOffset,
  RING,
  ringSlotOffset,
  ringSlots,
} from "../protocol/layout.js";
import {
  decodeRequest,
  encodePositionEvent,
  encodeResponse,
  viewOf,
  type Request,
  type Response,
} from "../protocol/packets.js";
import { ConnectionError } from "./errors.js";
import type { RingState } from "./state.js";

/** A page of the frontend's with its event channel. If either is not what XenStore promised, the connection ends. */
class SharedPage {
  protected readonly state: RingState;
  protected readonly channel: EventChannel;
  private readonly link: XenBackendLink;
  private readonly word = new Uint8Array(4);

  constructor(link: XenBackendLink, state: RingState, onEvent: () => void) {
    this.link = link;
    this.state = state;
    this.write(0, new Uint8Array());
    const channel = link.bindChannel(state.port, onEvent);
    if (!channel) throw new ConnectionError(`Event channel ${state.port} cannot be bound.`);
    this.channel = channel;
  }

  close(): void {
    this.channel.close();
  }

  protected read(offset: number, target: Uint8Array): Uint8Array {
    if (!this.link.readGrant(this.state.reference, offset, target)) this.lose();
    return target;
  }

  protected write(offset: number, source: Uint8Array): void {
    if (this.state.reference === 0 || !this.link.writeGrant(this.state.reference, offset, source)) this.lose();
  }

  protected getIndex(offset: number): number {
    return viewOf(this.read(offset, this.word)).getUint32(0, true);
  }

  protected setIndex(offset: number, index: number): void {
    viewOf(this.word).setUint32(0, index, true);
    this.write(offset, this.word);
  }

  /** Shows the frontend one more packet. */
  protected produce(producerOffset: number): void {
    this.state.produced = (this.state.produced + 1) >>> 0;
    this.setIndex(producerOffset, this.state.produced);
  }

  private lose(): never {
    throw new ConnectionError(`Grant ${this.state.reference} is no page that may be written.`);
  }
}

/** The backend's half of a shared ring. Requests are answered in order, so each stays in the ring until its response. */
export class RequestRing extends SharedPage {
  private readonly rules: DialectRules;

  constructor(link: XenBackendLink, state: RingState, rules: DialectRules, onEvent: () => void) {
    super(link, state, onEvent);
    this.rules = rules;
  }

  /** How many requests wait. It also asks the frontend to announce the next one. */
  countRequests(): number {
    this.setIndex(RING.req_event, this.state.produced + 1);
    const count = distance(this.state.produced, this.getIndex(RING.req_prod));
    if (count > ringSlots(this.rules.packetBytes))
      throw new ConnectionError(`The ring claims to hold ${count} requests.`);
    return count;
  }

  /** A copy of the oldest one, which the frontend cannot change. */
  peek(): Request {
    const { packetBytes } = this.rules;
    return decodeRequest(this.read(ringSlotOffset(this.state.produced, packetBytes), new Uint8Array(packetBytes)));
  }

  respond(response: Response): void {
    this.write(ringSlotOffset(this.state.produced, this.rules.packetBytes), encodeResponse(response, this.rules));
    this.produce(RING.rsp_prod);
    if (this.getIndex(RING.rsp_event) === this.state.produced) this.channel.notify();
  }
}

/** A frontend need not confirm events, so a new one replaces the oldest. */
export class EventRing extends SharedPage {
  sendPosition(position: number): void {
    this.put(this.state.produced, position);
    this.produce(EVENT_PAGE.in_prod);
    this.channel.notify();
  }

  /** Linux leaves the last events of a stream unread, and would take them for the first ones of the next. */
  rewindUnread(): void {
    const { produced } = this.state;
    const unread = Math.min(EVENT_SLOTS, distance(this.getIndex(EVENT_PAGE.in_cons), produced));
    for (let back = 1; back <= unread; back++) this.put((produced - back) >>> 0, 0);
  }

  private put(index: number, position: number): void {
    this.write(eventSlotOffset(index), encodePositionEvent(index, position));
  }
}
