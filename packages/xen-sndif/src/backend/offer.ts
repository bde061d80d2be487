import { formatProblem, frameBytes } from "@vm/pdm-audio";
import { offersOf, type PcmSettings, type SoundCard, type StreamOffer } from "../card/description.js";
import { ENCODINGS, pcmFormatOf, SAMPLE_FORMATS, type SampleFormat } from "../protocol/formats.js";
import type { Interval, OpenRequest, ParameterRanges } from "../protocol/packets.js";
import { Refusal } from "./errors.js";

/** Its rates are all that Linux knows. A saved machine has this card, so it must not be narrowed. */
export const DEFAULT_CARD: SoundCard = {
  shortName: "Xen sound",
  longName: "Xen paravirtual sound card",
  channelsMin: 1,
  channelsMax: 8,
  sampleRates: [5512, 8000, 11025, 16000, 22050, 32000, 44100, 48000, 64000, 96000, 176400, 192000],
  sampleFormats: SAMPLE_FORMATS,
  bufferSize: 2 ** 20,
  devices: [{ name: "Xen PCM", streams: [{ direction: "playback" }, { direction: "capture", channelsMax: 2 }] }],
};

/** The stream's timer is not exact enough for shorter periods. */
const MIN_PERIOD_SECONDS = 0.001;

function withoutForeignFormats<Level extends PcmSettings>(level: Level): Level {
  const sampleFormats = level.sampleFormats?.filter((format) => format in ENCODINGS);
  if (sampleFormats?.length === 0)
    throw new RangeError(`The mixer converts none of ${level.sampleFormats?.join(", ")}.`);
  return { ...level, sampleFormats };
}

/**
 * The card without the formats that the mixer cannot convert. A frontend has defaults of its own, so each stream also
 * states what no level above it does.
 * @throws RangeError for a card that contradicts itself, or that the mixer cannot serve.
 */
export function advertise(card: SoundCard): SoundCard {
  const offers = offersOf(card);
  for (const { sampleRates, channelsMax } of offers) {
    const [problem] = sampleRates.flatMap(
      (rateHz) => formatProblem({ encoding: "u8", rateHz, channels: channelsMax }) ?? [],
    );
    if (problem) throw new RangeError(problem);
  }
  const devices = card.devices.map((device) => {
    const streams = device.streams.map((stream) => {
      const { deviceId, streamIndex, ...settings } = offers.shift()!;
      const unstated = Object.entries(settings).filter(([name]) =>
        [card, device, stream].every((level) => level[name as keyof PcmSettings] === undefined),
      );
      return withoutForeignFormats({ ...stream, ...Object.fromEntries(unstated) });
    });
    return withoutForeignFormats({ ...device, streams });
  });
  return withoutForeignFormats({ ...card, devices });
}

/** Whether a stream may be opened so. */
export function isOffered(offer: StreamOffer, open: Omit<OpenRequest, "directory">): boolean {
  const { format, rateHz, channels, bufferBytes, periodBytes } = open;
  return (
    offer.sampleFormats.includes(SAMPLE_FORMATS[format]) &&
    offer.sampleRates.includes(rateHz) &&
    channels >= offer.channelsMin &&
    channels <= offer.channelsMax &&
    bufferBytes >= frameBytes(pcmFormatOf(SAMPLE_FORMATS[format], rateHz, channels)) &&
    bufferBytes <= offer.bufferSize &&
    periodBytes <= bufferBytes
  );
}

function overlap(asked: Interval, min: number, max: number): Interval {
  const interval = { min: Math.max(asked.min, min), max: Math.min(asked.max, max) };
  if (interval.min > interval.max) throw new Refusal("EINVAL");
  return interval;
}

/** The hardware-parameter query: the part of what is asked that the stream can do. None at all is a refusal. */
export function narrowRanges(offer: StreamOffer, asked: ParameterRanges): ParameterRanges {
  const formats = asked.formats.filter((format) => offer.sampleFormats.includes(format));
  const rates = offer.sampleRates.filter((rateHz) => rateHz >= asked.ratesHz.min && rateHz <= asked.ratesHz.max);
  if (formats.length === 0) throw new Refusal("EINVAL");
  const ratesHz = overlap(asked.ratesHz, Math.min(...rates), Math.max(...rates));
  const channels = overlap(asked.channels, offer.channelsMin, offer.channelsMax);
  const smallestFrame = (format: SampleFormat): number => frameBytes(pcmFormatOf(format, ratesHz.min, channels.min));
  const mostFrames = Math.floor(offer.bufferSize / Math.min(...formats.map(smallestFrame)));
  const shortestPeriod = Math.floor(ratesHz.min * MIN_PERIOD_SECONDS);
  const periodFrames = overlap(asked.periodFrames, shortestPeriod, Math.min(mostFrames, asked.bufferFrames.max));
  return {
    formats,
    ratesHz,
    channels,
    periodFrames,
    bufferFrames: overlap(asked.bufferFrames, periodFrames.min, mostFrames),
  };
}
