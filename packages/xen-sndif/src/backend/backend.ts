import { createGuestErrorLog, type Clock, type GuestErrorLog, type Timer } from "@vm/pdm";
import type { AudioConnector } from "@vm/pdm-audio";
import type { UnitReader, UnitWriter } from "@vm/ssm";
import type { XenBackendLink } from "@vm/xen";
import { offersOf, type SoundCard, type StreamOffer } from "../card/description.js";
import { CardNodes, type CardAddress } from "../card/nodes.js";
import { DRAFT_INDEX_FIELD, FIELD, PROTOCOL_VERSION, XENBUS } from "../protocol/constants.js";
import { ConnectionError } from "./errors.js";
import { advertise, DEFAULT_CARD } from "./offer.js";
import {
  defineBackendUnit,
  initialBackendState,
  type BackendState,
  type RingState,
  type TransportState,
} from "./state.js";
import { BackendStream } from "./stream.js";

export interface XenSoundBackendOptions extends CardAddress {
  readonly audio: AudioConnector;
  /** It sets the pace of the sound. */
  readonly clock: Clock;
  /** Hears why a connection was closed. */
  readonly log?: GuestErrorLog;
  /** By default one device that plays up to eight channels and records two. */
  readonly card?: SoundCard;
}

/**
 * A Linux that shuts down waits to see `Closing`, and then closes. One that unloads its driver waits for `InitWait`
 * instead, for a second. So the backend is the one for this long, and then the other.
 */
const CLOSING_NS = 250e6;

/** The host's half of a sound card. It publishes the card in XenStore, and serves whatever frontend connects. */
export class XenSoundBackend {
  /** Plain data that `unit` saves and loads, beside XenStore and the event channels. Its members are private. */
  state: object;
  readonly unit: {
    readonly version: number;
    write(writer: UnitWriter, state: object): void;
    read(reader: UnitReader): object;
  };
  readonly #card: SoundCard;
  readonly #nodes: CardNodes;
  readonly #clock: Clock;
  readonly #log: GuestErrorLog;
  readonly #streams: BackendStream[];
  readonly #closingTimer: Timer;
  #unwatch: (() => void) | undefined;

  /** @throws RangeError for a card that contradicts itself, or that the mixer cannot serve. */
  constructor(link: XenBackendLink, options: XenSoundBackendOptions) {
    const { audio, clock, log = createGuestErrorLog(), card = DEFAULT_CARD } = options;
    this.#card = advertise(card);
    this.#nodes = new CardNodes(link, options);
    this.#clock = clock;
    this.#log = log;
    const offers = offersOf(this.#card);
    this.unit = defineBackendUnit(offers);
    this.state = initialBackendState(offers.length);
    this.#closingTimer = clock.createTimer(() => this.#disconnect(XENBUS.InitWait));
    const wiring = {
      link,
      rules: this.#nodes.rules,
      audio,
      clock,
      fail: (problem: string): void => this.#fail(problem),
    };
    this.#streams = offers.map(
      (offer, index) => new BackendStream(offer, { ...wiring, state: () => this.#state.streams[index] }),
    );
    this.reset();
  }

  /** Drops any connection, publishes the card anew, and waits for a frontend. */
  reset(): void {
    const nodes = this.#nodes;
    this.#unwatch?.();
    nodes.publish(this.#card);
    if (nodes.rules.hasEvents) nodes.writeFields(nodes.backend, { [FIELD.BE_VERSIONS]: PROTOCOL_VERSION });
    this.#disconnect(XENBUS.InitWait);
    this.#unwatch = nodes.watchState("frontend", () => this.#followFrontend());
  }

  /** Binds channels and runs streams as `state` says, after that was replaced. */
  resynchronize(): void {
    const { closingEndsNs } = this.#state;
    if (closingEndsNs === undefined) this.#closingTimer.cancel();
    else this.#closingTimer.arm(closingEndsNs);
    try {
      for (const stream of this.#streams) stream.resynchronize();
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      this.#fail(error.message);
    }
  }

  /** Ends all sound, tells the frontend, and takes no other until the next `reset`. */
  close(): void {
    this.#unwatch?.();
    this.#disconnect(XENBUS.Closed);
  }

  get #state(): BackendState {
    return this.state as BackendState;
  }

  /** The backend's side of the XenBus handshake. Whatever has happened, `Initialising` starts it again. */
  #followFrontend(): void {
    const own = this.#nodes.stateOf("backend");
    switch (this.#nodes.stateOf("frontend")) {
      case XENBUS.Initialising:
        return this.#disconnect(XENBUS.InitWait);
      case XENBUS.Initialised:
      case XENBUS.Connected:
        return own === XENBUS.InitWait ? this.#connect() : undefined;
      case XENBUS.Closing:
        return own === XENBUS.InitWait ? undefined : this.#disconnect(XENBUS.Closing);
      case XENBUS.Closed:
      case XENBUS.Unknown:
        return this.#disconnect(XENBUS.Closed);
    }
  }

  #connect(): void {
    const { streams } = this.#state;
    try {
      this.#checkVersion();
      this.#streams.forEach(({ offer }, index) => (streams[index].transport = this.#readTransport(offer)));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return this.#fail(error.message);
    }
    this.resynchronize();
    if (this.#state.streams[0].transport) this.#nodes.setState("backend", XENBUS.Connected);
  }

  /** Linux names none. */
  #checkVersion(): void {
    const nodes = this.#nodes;
    const path = `${nodes.frontend}/${FIELD.FE_VERSION}`;
    if (nodes.rules.hasEvents && nodes.store.read(path) !== undefined && nodes.readNumber(path) !== PROTOCOL_VERSION)
      throw new RangeError(`${path} asks for another version than ${PROTOCOL_VERSION}.`);
  }

  #readTransport(offer: StreamOffer): TransportState {
    const nodes = this.#nodes;
    const read = (field: string): number => nodes.readNumber(`${nodes.streamPath(offer)}/${field}`);
    const ring = (page: string, channel: string): RingState => ({
      reference: read(page),
      port: read(channel),
      produced: 0,
    });
    return {
      requests: ring(FIELD.RING_REF, FIELD.EVT_CHNL),
      events: nodes.rules.hasEvents ? ring(FIELD.EVT_RING_REF, FIELD.EVT_EVT_CHNL) : undefined,
      streamIndex: nodes.rules.hasIndexes ? read(DRAFT_INDEX_FIELD) : 0,
    };
  }

  #fail(problem: string): void {
    this.#log.once("xen-sndif.connection", `Xen's sound card has closed its connection. ${problem}`);
    this.#disconnect(XENBUS.Closed);
  }

  #disconnect(xenbusState: number): void {
    const closingEndsNs = xenbusState === XENBUS.Closing ? this.#clock.now() + CLOSING_NS : undefined;
    this.state = { ...initialBackendState(this.#streams.length), closingEndsNs };
    this.resynchronize();
    this.#nodes.setState("backend", xenbusState);
  }
}
