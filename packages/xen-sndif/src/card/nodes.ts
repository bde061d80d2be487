import type { XenLink, XenStore } from "@vm/xen";
import { DRAFT_INDEX_FIELD, DRIVER_NAME, FIELD, STREAM_TYPE, XENBUS } from "../protocol/constants.js";
import { rulesOf, type Dialect, type DialectRules } from "../protocol/dialects.js";
import type { SampleFormat } from "../protocol/formats.js";
import { offersOf, type PcmSettings, type SoundCard, type SoundStream, type StreamOffer } from "./description.js";

/** Which of a domain's cards, and how it is spoken to. */
export interface CardAddress {
  /** By default `final`. */
  readonly dialect?: Dialect;
  /** By default 0. */
  readonly cardIndex?: number;
}

const MAX_DRAFT_INDEX = 255;
/** Without their terminating zeros. */
const MAX_NAME_BYTES = { short: 31, long: 79 };

function parseNumber(text: string, path: string): number {
  if (/^\d{1,10}$/.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new RangeError(`${path} has ${JSON.stringify(text.slice(0, 40))}, which is not a number of 32 bits.`);
}

/** One card's nodes in XenStore. What it reads may be anything, and nonsense is a `RangeError`. */
export class CardNodes {
  readonly rules: DialectRules;
  readonly store: XenStore;
  readonly frontend: string;
  readonly backend: string;
  private readonly link: XenLink;

  constructor(link: XenLink, { dialect, cardIndex = 0 }: CardAddress) {
    if (!Number.isSafeInteger(cardIndex) || cardIndex < 0)
      throw new RangeError(`A card cannot have the index ${cardIndex}.`);
    this.link = link;
    this.store = link.store;
    this.rules = rulesOf(dialect);
    this.frontend = `/local/domain/${link.frontendDomain}/device/${DRIVER_NAME}/${cardIndex}`;
    this.backend = `/local/domain/${link.backendDomain}/backend/${DRIVER_NAME}/${link.frontendDomain}/${cardIndex}`;
  }

  streamPath({ deviceId, streamIndex }: Pick<StreamOffer, "deviceId" | "streamIndex">): string {
    return `${this.devicePath(deviceId)}${this.rules.streamFolder}/${streamIndex}`;
  }

  /** `Unknown` where the node is missing or is no state. */
  stateOf(half: "frontend" | "backend"): number {
    const text = this.store.read(`${this[half]}/state`) ?? "";
    return /^[1-8]$/.test(text) ? Number(text) : XENBUS.Unknown;
  }

  /** Each write fires the other half's watch, so a state is not written twice. */
  setState(half: "frontend" | "backend", state: number): void {
    if (this.stateOf(half) !== state) this.store.write(`${this[half]}/state`, String(state));
  }

  watchState(half: "frontend" | "backend", listener: () => void): () => void {
    return this.store.watch(`${this[half]}/state`, listener);
  }

  readNumber(path: string): number {
    const text = this.store.read(path);
    if (text === undefined) throw new RangeError(`${path} is missing.`);
    return parseNumber(text, path);
  }

  /** Skips those that are `undefined`. */
  writeFields(path: string, fields: Record<string, string | number | readonly (string | number)[] | undefined>): void {
    for (const [name, value] of Object.entries(fields))
      if (value !== undefined) this.store.write(`${path}/${name}`, [value].flat().join(this.rules.listSeparator));
  }

  /** Does the tool stack's part: replaces both folders, and leaves both halves `Initialising`. */
  publish(card: SoundCard): void {
    const { frontend, backend, link } = this;
    const offers = offersOf(card);
    this.checkLimits(card, offers);
    for (const path of [frontend, backend]) this.store.remove(path);
    this.writeSettings(frontend, card);
    this.writeFields(frontend, { [FIELD.VCARD_SHORT_NAME]: card.shortName, [FIELD.VCARD_LONG_NAME]: card.longName });
    card.devices.forEach((device, place) => {
      const path = this.devicePath(device.id ?? place);
      this.writeSettings(path, device);
      this.writeFields(path, { [FIELD.DEVICE_NAME]: device.name });
    });
    card.devices
      .flatMap(({ streams }) => streams)
      .forEach((stream, index) => {
        const path = this.streamPath(offers[index]);
        this.writeSettings(path, stream);
        this.writeFields(path, { [FIELD.TYPE]: STREAM_TYPE[stream.direction], [this.idField]: offers[index].uniqueId });
      });
    const state = XENBUS.Initialising;
    this.writeFields(backend, { frontend, "frontend-id": link.frontendDomain, online: 1, state });
    this.writeFields(frontend, { backend, "backend-id": link.backendDomain, state });
  }

  readCard(): SoundCard {
    const { frontend, rules, store } = this;
    const devices = this.numbersIn(frontend + rules.deviceFolder).map((id) => {
      const path = this.devicePath(id);
      const streams = this.numbersIn(path + rules.streamFolder).map((_, streamIndex) =>
        this.readStream(this.streamPath({ deviceId: id, streamIndex })),
      );
      return { ...this.readSettings(path), id, name: store.read(`${path}/${FIELD.DEVICE_NAME}`), streams };
    });
    const [shortName, longName] = [FIELD.VCARD_SHORT_NAME, FIELD.VCARD_LONG_NAME].map((name) =>
      store.read(`${frontend}/${name}`),
    );
    const card = { ...this.readSettings(frontend), shortName, longName, devices };
    this.checkLimits(card, offersOf(card));
    return card;
  }

  private get idField(): string {
    return this.rules.hasIndexes ? DRAFT_INDEX_FIELD : FIELD.STREAM_UNIQUE_ID;
  }

  private devicePath(id: number): string {
    return `${this.frontend}${this.rules.deviceFolder}/${id}`;
  }

  private numbersIn(path: string): number[] {
    const names = this.store.list(path).filter((name) => /^\d+$/.test(name));
    return names.map((name) => parseNumber(name, path)).sort((a, b) => a - b);
  }

  private checkLimits({ shortName, longName, devices }: SoundCard, offers: readonly StreamOffer[]): void {
    const checkName = (name: string | undefined, maxBytes: number): void => {
      if (new TextEncoder().encode(name).length > maxBytes)
        throw new RangeError(`The name "${name}" is over ${maxBytes} bytes long.`);
    };
    checkName(shortName, MAX_NAME_BYTES.short);
    for (const name of [longName, ...devices.map((device) => device.name)]) checkName(name, MAX_NAME_BYTES.long);
    if (this.rules.hasIndexes) {
      const odd = offers.find(({ uniqueId }) => !/^\d+$/.test(uniqueId) || Number(uniqueId) > MAX_DRAFT_INDEX);
      if (odd)
        throw new RangeError(`In the draft a uniqueId is a number up to ${MAX_DRAFT_INDEX}, not "${odd.uniqueId}".`);
    } else if (devices.some(({ id }, place) => (id ?? place) !== place)) {
      throw new RangeError("In the final ABI the devices' ids count from 0, in order.");
    }
  }

  private writeSettings(path: string, settings: PcmSettings): void {
    this.writeFields(path, {
      [FIELD.CHANNELS_MIN]: settings.channelsMin,
      [FIELD.CHANNELS_MAX]: settings.channelsMax,
      [FIELD.SAMPLE_RATES]: settings.sampleRates,
      [FIELD.SAMPLE_FORMATS]: settings.sampleFormats,
      [FIELD.BUFFER_SIZE]: settings.bufferSize,
    });
  }

  private readSettings(path: string): PcmSettings {
    const list = (name: string): string[] | undefined =>
      this.store.read(`${path}/${name}`)?.split(this.rules.listSeparator);
    const number = (name: string): number | undefined => list(name) && this.readNumber(`${path}/${name}`);
    return {
      channelsMin: number(FIELD.CHANNELS_MIN),
      channelsMax: number(FIELD.CHANNELS_MAX),
      sampleRates: list(FIELD.SAMPLE_RATES)?.map((rate) => parseNumber(rate, `${path}/${FIELD.SAMPLE_RATES}`)),
      sampleFormats: list(FIELD.SAMPLE_FORMATS)?.map((format) => format.toLowerCase() as SampleFormat),
      bufferSize: number(FIELD.BUFFER_SIZE),
    };
  }

  private readStream(path: string): SoundStream {
    const type = this.store.read(`${path}/${FIELD.TYPE}`)?.toLowerCase();
    if (type !== STREAM_TYPE.playback && type !== STREAM_TYPE.capture)
      throw new RangeError(`${path} has no type of "p" or "c".`);
    const direction = type === STREAM_TYPE.playback ? "playback" : "capture";
    return { ...this.readSettings(path), direction, uniqueId: this.store.read(`${path}/${this.idField}`) };
  }
}

/**
 * Does what Xen's tool stack does for a card: writes its description and both halves' first nodes to XenStore. It is
 * for a backend of your own, as {@link XenSoundBackend} publishes its card itself.
 * @throws RangeError, before it writes anything, for a card that contradicts itself.
 */
export function publishCard(link: XenLink, card: SoundCard, address: CardAddress = {}): void {
  new CardNodes(link, address).publish(card);
}
