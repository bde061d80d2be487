import type { XenFrontendLink } from "@vm/xen";
import { offersOf, type SoundCard } from "../card/description.js";
import { CardNodes, type CardAddress } from "../card/nodes.js";
import { DRAFT_INDEX_FIELD, FIELD, PROTOCOL_VERSION, XENBUS } from "../protocol/constants.js";
import { XenSoundError } from "./errors.js";
import { Stream, type FrontendStream } from "./stream.js";
import { Transport } from "./transport.js";

const GONE: readonly number[] = [XENBUS.Unknown, XENBUS.Closing, XENBUS.Closed];

/** The guest's half of a sound card, for testing a backend. */
export class XenSoundFrontend {
  readonly #link: XenFrontendLink;
  readonly #nodes: CardNodes;
  #transports: Transport[] = [];
  #streams: Stream[] = [];
  #unwatch: (() => void) | undefined;
  /** Present from the start of `connect` to the end of that connection. */
  #attempt: AbortController | undefined;

  constructor(link: XenFrontendLink, address: CardAddress = {}) {
    this.#link = link;
    this.#nodes = new CardNodes(link, address);
  }

  /**
   * Waits for the backend, reads the card and shakes hands. It may be called again once a connection has ended.
   * @returns The card as XenStore has it, and its streams, device by device.
   */
  async connect({ signal }: { signal?: AbortSignal } = {}): Promise<{ card: SoundCard; streams: FrontendStream[] }> {
    if (this.#attempt) throw new RangeError("The frontend is connected or connecting already.");
    const nodes = this.#nodes;
    const attempt = (this.#attempt = new AbortController());
    const signals = signal ? [attempt.signal, signal] : [attempt.signal];
    try {
      this.#releaseStreams();
      nodes.setState("frontend", XENBUS.Initialising);
      await this.#backendState((state) => state === XENBUS.InitWait, signals);
      const card = this.#setUp();
      nodes.setState("frontend", XENBUS.Initialised);
      await this.#backendState((state) => state === XENBUS.Connected || GONE.includes(state), signals);
      if (nodes.stateOf("backend") !== XENBUS.Connected) throw disconnected("The backend has refused the connection.");
      this.#unwatch = nodes.watchState("backend", () => this.#followBackend());
      nodes.setState("frontend", XENBUS.Connected);
      return { card, streams: [...this.#streams] };
    } catch (error) {
      if (this.#attempt === attempt) this.#recover(disconnected("The connection did not come about."));
      throw error;
    }
  }

  /** Ends the connection, and waits until the backend has let go of it. */
  async close({ signal }: { signal?: AbortSignal } = {}): Promise<void> {
    this.#end(disconnected("The frontend has closed the connection."));
    this.#nodes.setState("frontend", XENBUS.Closing);
    try {
      await this.#backendState((state) => state !== XENBUS.Connected, signal ? [signal] : []);
    } finally {
      this.#releaseStreams();
      this.#nodes.setState("frontend", XENBUS.Closed);
    }
  }

  #setUp(): SoundCard {
    const nodes = this.#nodes;
    const { rules } = nodes;
    const [link, onClosed] = [this.#link, (): void => this.#leaveReconfiguring()];
    const card = this.#readCard();
    const offers = offersOf(card);
    this.#transports = offers.map(({ uniqueId }) => new Transport(link, rules, Number(uniqueId)));
    this.#streams = offers.map((offer, index) => {
      const transport = this.#transports[index];
      nodes.writeFields(nodes.streamPath(offer), {
        ...transport.fields,
        [DRAFT_INDEX_FIELD]: rules.hasIndexes ? offer.uniqueId : undefined,
      });
      return new Stream(offer, { link, rules, transport, onClosed });
    });
    if (rules.hasEvents) nodes.writeFields(nodes.frontend, { [FIELD.FE_VERSION]: PROTOCOL_VERSION });
    return card;
  }

  #readCard(): SoundCard {
    const nodes = this.#nodes;
    const versions = nodes.store.read(`${nodes.backend}/${FIELD.BE_VERSIONS}`);
    try {
      if (nodes.rules.hasEvents && versions?.split(",").includes(String(PROTOCOL_VERSION)) === false)
        throw new RangeError(`The backend has the versions "${versions}", without ${PROTOCOL_VERSION}.`);
      return nodes.readCard();
    } catch (error) {
      throw error instanceof RangeError ? new XenSoundError("XEN_SOUND_BAD_BACKEND", error.message) : error;
    }
  }

  #followBackend(): void {
    if (this.#nodes.stateOf("backend") !== XENBUS.Connected)
      this.#recover(disconnected("The backend has closed the connection."));
  }

  /** The recovery flow of sndif.h: `Reconfiguring` for as long as a stream is open, and then `Initialising`. */
  #recover(error: XenSoundError): void {
    this.#end(error);
    if (this.#streams.some((stream) => stream.isOpen)) return this.#nodes.setState("frontend", XENBUS.Reconfiguring);
    this.#releaseStreams();
    this.#nodes.setState("frontend", XENBUS.Initialising);
  }

  #leaveReconfiguring(): void {
    if (this.#nodes.stateOf("frontend") === XENBUS.Reconfiguring)
      this.#recover(disconnected("The connection has ended."));
  }

  #end(error: XenSoundError): void {
    this.#attempt?.abort(error);
    this.#unwatch?.();
    this.#attempt = this.#unwatch = undefined;
    for (const transport of this.#transports) transport.fail(error);
  }

  #releaseStreams(): void {
    for (const stream of this.#streams.splice(0)) stream.release();
    for (const transport of this.#transports.splice(0)) transport.close();
  }

  #backendState(isAwaited: (state: number) => boolean, signals: readonly AbortSignal[]): Promise<void> {
    return new Promise((resolve, reject) => {
      const look = (): void => {
        const aborted = signals.find((signal) => signal.aborted);
        if (!aborted && !isAwaited(this.#nodes.stateOf("backend"))) return;
        unwatch();
        for (const signal of signals) signal.removeEventListener("abort", look);
        if (aborted) reject(aborted.reason);
        else resolve();
      };
      const unwatch = this.#nodes.watchState("backend", look);
      for (const signal of signals) signal.addEventListener("abort", look);
      look();
    });
  }
}

function disconnected(message: string): XenSoundError {
  return new XenSoundError("XEN_SOUND_DISCONNECTED", message);
}
