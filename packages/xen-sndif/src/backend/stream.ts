import { CardStream, type AudioConnector } from "@vm/pdm-audio";
import type { Clock, Timer } from "@vm/pdm";
import type { XenBackendLink } from "@vm/xen";
import type { StreamOffer } from "../card/description.js";
import type { DialectRules } from "../protocol/dialects.js";
import type { Request, Response } from "../protocol/packets.js";
import { ConnectionError, Refusal } from "./errors.js";
import { OPERATIONS, type Target, type Wait } from "./operations.js";
import { Pcm } from "./pcm.js";
import type { PcmState, StreamState } from "./state.js";
import { EventRing, RequestRing } from "./transport.js";

export interface StreamWiring {
  readonly link: XenBackendLink;
  readonly rules: DialectRules;
  readonly audio: AudioConnector;
  readonly clock: Clock;
  state(): StreamState;
  /** Ends the card's connection. */
  fail(problem: string): void;
}

const NO_PAYLOAD = new Uint8Array();
/** For requests that came while their ring was being served. A frontend cannot hold the thread by going on so. */
const RETRY_NS = 100_000;

/** One stream's rings, and the requests on them. */
export class BackendStream implements Target {
  readonly link: XenBackendLink;
  readonly rules: DialectRules;
  readonly offer: StreamOffer;
  private readonly wiring: StreamWiring;
  private readonly sound: Pcm;
  private readonly serveTimer: Timer;
  private requests: RequestRing | undefined;
  private events: EventRing | undefined;

  constructor(offer: StreamOffer, wiring: StreamWiring) {
    const { link, rules, audio, clock, state } = wiring;
    this.link = link;
    this.rules = rules;
    this.offer = offer;
    this.wiring = wiring;
    this.serveTimer = clock.createTimer(() => this.serve());
    this.sound = new Pcm(offer, {
      audio,
      clock,
      state,
      sendPosition: (position) => this.guard(() => this.events?.sendPosition(position)),
      onAwaited: () => this.serveTimer.arm(clock.now()),
    });
  }

  get pcm(): PcmState | undefined {
    return this.wiring.state().pcm;
  }

  replace(pcm: PcmState | undefined): void {
    Object.assign(this.wiring.state(), { pcm: undefined, pace: CardStream.initialState() });
    this.sound.update();
    this.wiring.state().pcm = pcm;
    if (pcm) this.events?.rewindUnread();
  }

  stop(pcm: PcmState): void {
    this.sound.stop(pcm);
  }

  /**
   * Binds the rings that the state names, or none, and runs the stream as the state says.
   * @throws ConnectionError
   */
  resynchronize(): void {
    const { transport } = this.wiring.state();
    for (const ring of [this.requests, this.events]) ring?.close();
    this.requests = this.events = undefined;
    this.serveTimer.cancel();
    this.sound.update();
    if (!transport) return;
    this.requests = new RequestRing(this.link, transport.requests, this.rules, () => this.serve());
    this.events = transport.events && new EventRing(this.link, transport.events, () => undefined);
    this.serveTimer.arm(this.wiring.clock.now());
  }

  private serve(): void {
    this.guard(() => {
      const ring = this.requests;
      if (!ring) return;
      for (let count = ring.countRequests(); count > 0; count--) {
        const outcome = this.carryOut(ring.peek());
        // A position that could not be sent has ended the connection.
        if (this.requests !== ring) return;
        this.sound.update();
        if ("waitBytes" in outcome) return this.sound.await(outcome.waitBytes);
        ring.respond(outcome);
      }
      if (ring.countRequests() > 0) this.serveTimer.arm(this.wiring.clock.now() + RETRY_NS);
    });
  }

  private carryOut(request: Request): Response | Wait {
    const { rules } = this;
    try {
      if (request.operation > rules.lastOperation) throw new Refusal("EOPNOTSUPP");
      if (rules.hasIndexes && request.streamIndex !== this.wiring.state().transport?.streamIndex)
        throw new Refusal("EINVAL");
      const result = OPERATIONS[request.operation](this, request.payload) ?? NO_PAYLOAD;
      return "waitBytes" in result ? result : { ...request, status: 0, payload: result };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { ...request, status: rules.statusOf(error.failure), payload: NO_PAYLOAD };
    }
  }

  private guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      this.wiring.fail(error.message);
    }
  }
}
