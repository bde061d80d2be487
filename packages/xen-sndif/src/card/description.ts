import { SAMPLE_FORMATS, type SampleFormat } from "../protocol/formats.js";

/** What a card, a device or a stream allows. Each inherits what it leaves out, and may only narrow the rest. */
export interface PcmSettings {
  readonly channelsMin?: number;
  readonly channelsMax?: number;
  readonly sampleRates?: readonly number[];
  readonly sampleFormats?: readonly SampleFormat[];
  /** The largest buffer, in bytes. */
  readonly bufferSize?: number;
}

export interface SoundStream extends PcmSettings {
  readonly direction: "playback" | "capture";
  /** By default its place among all the card's streams. In the draft it is a number up to 255. */
  readonly uniqueId?: string;
}

export interface SoundDevice extends PcmSettings {
  /** By default its place among the devices. Only the draft allows another. */
  readonly id?: number;
  readonly name?: string;
  readonly streams: readonly SoundStream[];
}

export interface SoundCard extends PcmSettings {
  readonly shortName?: string;
  readonly longName?: string;
  readonly devices: readonly SoundDevice[];
}

/** A stream with all that it inherits. */
export interface StreamOffer extends Required<SoundStream> {
  readonly deviceId: number;
  /** Its place among its device's streams. */
  readonly streamIndex: number;
}

/** For what no level says. */
const DEFAULTS: Required<PcmSettings> = {
  channelsMin: 1,
  channelsMax: 2,
  sampleRates: [8000, 11025, 16000, 22050, 32000, 44100, 48000],
  sampleFormats: ["u8", "s16_le"],
  bufferSize: 65536,
};

export const MAX_STREAMS = 64;
export const MAX_BUFFER_BYTES = 64 * 2 ** 20;
const MAX_CHANNELS = 255;
const MAX_U32 = 2 ** 32 - 1;

const isWhole = (value: number, min: number, max: number): boolean =>
  Number.isInteger(value) && value >= min && value <= max;

/** @throws RangeError for a setting that is no subset of the one above it. */
function narrow(upper: PcmSettings, own: PcmSettings, where: string): PcmSettings {
  const { channelsMin = upper.channelsMin, channelsMax = upper.channelsMax, bufferSize = upper.bufferSize } = own;
  const { sampleRates = upper.sampleRates, sampleFormats = upper.sampleFormats } = own;
  const settings = { channelsMin, channelsMax, sampleRates, sampleFormats, bufferSize };

  function checkNumber(name: keyof PcmSettings, value: number | undefined, min: number, max: number): void {
    if (value !== undefined && !isWhole(value, min, max))
      throw new RangeError(`${name} of ${where} is ${value}, and must be a whole number from ${min} to ${max}.`);
  }
  function checkList<Item>(name: keyof PcmSettings, items?: readonly Item[], allowed?: readonly Item[]): void {
    if (items?.length === 0) throw new RangeError(`${name} of ${where} is empty.`);
    const stranger = items?.find((item) => allowed && !allowed.includes(item));
    if (stranger !== undefined)
      throw new RangeError(`${name} of ${where} has ${stranger}, which is not one of ${allowed?.join(", ")}.`);
  }

  checkNumber("channelsMin", channelsMin, upper.channelsMin ?? 1, upper.channelsMax ?? MAX_CHANNELS);
  checkNumber("channelsMax", channelsMax, channelsMin ?? 1, upper.channelsMax ?? MAX_CHANNELS);
  checkNumber("bufferSize", bufferSize, 1, upper.bufferSize ?? MAX_BUFFER_BYTES);
  for (const rateHz of sampleRates ?? []) checkNumber("sampleRates", rateHz, 1, MAX_U32);
  checkList("sampleRates", sampleRates, upper.sampleRates);
  checkList("sampleFormats", sampleFormats, upper.sampleFormats ?? SAMPLE_FORMATS);
  return settings;
}

function withDefaults(settings: PcmSettings): Required<PcmSettings> {
  const { channelsMin = DEFAULTS.channelsMin, channelsMax = Math.max(channelsMin, DEFAULTS.channelsMax) } = settings;
  const { sampleRates = DEFAULTS.sampleRates, sampleFormats = DEFAULTS.sampleFormats } = settings;
  return {
    channelsMin,
    channelsMax,
    sampleRates,
    sampleFormats,
    bufferSize: settings.bufferSize ?? DEFAULTS.bufferSize,
  };
}

/**
 * The card's streams, device by device.
 * @throws RangeError for a card that contradicts itself.
 */
export function offersOf(card: SoundCard): StreamOffer[] {
  const cardSettings = narrow({}, card, "the card");
  const offers: StreamOffer[] = [];
  card.devices.forEach((device, place) => {
    const { id: deviceId = place } = device;
    if (!isWhole(deviceId, 0, MAX_U32) || offers.some((offer) => offer.deviceId === deviceId))
      throw new RangeError(`A device needs a whole number of its own as its id, not ${deviceId}.`);
    if (device.streams.length === 0) throw new RangeError(`Device ${deviceId} has no stream.`);
    const deviceSettings = narrow(cardSettings, device, `device ${deviceId}`);
    device.streams.forEach((stream, streamIndex) => {
      const { direction, uniqueId = String(offers.length) } = stream;
      const where = `stream ${streamIndex} of device ${deviceId}`;
      if (direction !== "playback" && direction !== "capture")
        throw new RangeError(`The direction of ${where} is "playback" or "capture", not "${direction}".`);
      if (offers.some((offer) => offer.uniqueId === uniqueId))
        throw new RangeError(`The uniqueId of ${where}, "${uniqueId}", is another stream's too.`);
      offers.push({
        ...withDefaults(narrow(deviceSettings, stream, where)),
        direction,
        uniqueId,
        deviceId,
        streamIndex,
      });
    });
  });
  if (!isWhole(offers.length, 1, MAX_STREAMS))
    throw new RangeError(`A card has 1 to ${MAX_STREAMS} streams, not ${offers.length}.`);
  return offers;
}
