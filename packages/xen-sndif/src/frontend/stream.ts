import type { XenFrontendLink } from "@vm/xen";
import { MAX_BUFFER_BYTES, type StreamOffer } from "../card/description.js";
import { OPERATION, TRIGGER } from "../protocol/constants.js";
import type { DialectRules } from "../protocol/dialects.js";
import { SAMPLE_FORMATS, type SampleFormat } from "../protocol/formats.js";
import { REQUEST } from "../protocol/layout.js";
import {
  decodeRanges,
  decodeVolumes,
  encodeExtent,
  encodeOpen,
  encodeRanges,
  encodeVolumes,
} from "../protocol/packets.js";
import type { ParameterRanges } from "../protocol/packets.js";
import { XenSoundError } from "./errors.js";
import { SharedBuffer } from "./shared-buffer.js";
import type { Transport } from "./transport.js";

export interface OpenOptions {
  readonly format: SampleFormat;
  readonly rateHz: number;
  readonly channels: number;
  /** By default the most that the stream offers. */
  readonly bufferBytes?: number;
  /** How often the position is told. By default never, and never in the draft. */
  readonly periodBytes?: number;
}

/**
 * A stream of a connected card. Calls are carried out in order, and reject with a {@link XenSoundError}. What the
 * protocol can express is sent as it is, even if the card does not offer it, so that a backend's checks can be tested.
 */
export interface FrontendStream {
  readonly offer: StreamOffer;
  open(options: OpenOptions): Promise<void>;
  close(): Promise<void>;
  /** Sends any amount, a buffer at a time. */
  write(bytes: Uint8Array): Promise<void>;
  read(byteCount: number): Promise<Uint8Array>;
  /** For each channel, in thousandths of a decibel. */
  setVolume(volumes: readonly number[]): Promise<void>;
  getVolume(): Promise<number[]>;
  /** @param channels - Their numbers, from 0. By default all. */
  mute(channels?: readonly number[]): Promise<void>;
  unmute(channels?: readonly number[]): Promise<void>;
  /** Not in the draft, whose streams start with their first read or write. */
  trigger(type: "start" | "pause" | "stop" | "resume"): Promise<void>;
  /** Asks which of these the stream can do. What is left out may be anything. Not in the draft. */
  query(ranges?: Partial<ParameterRanges>): Promise<ParameterRanges>;
  /**
   * Hears the position, in bytes since the stream was opened.
   * @returns A function that ends that.
   */
  onPosition(listener: (position: number) => void): () => void;
  /** Sends any operation, with the bytes that follow a request's header. An error status does not reject. */
  request(operation: number, payload?: Uint8Array): Promise<{ status: number; payload: Uint8Array }>;
}

const NO_PAYLOAD = new Uint8Array();
const ANY = { min: 0, max: 2 ** 32 - 1 };
const ANY_RANGES = { formats: SAMPLE_FORMATS, ratesHz: ANY, channels: ANY, bufferFrames: ANY, periodFrames: ANY };

function checkWhole(name: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max)
    throw new RangeError(`${name} is a whole number from ${min} to ${max}, not ${value}.`);
}

function numberOf(format: SampleFormat): number {
  if (!SAMPLE_FORMATS.includes(format))
    throw new RangeError(`The format "${format}" is not one of ${SAMPLE_FORMATS.join(", ")}.`);
  return SAMPLE_FORMATS.indexOf(format);
}

export interface StreamWiring {
  readonly link: XenFrontendLink;
  readonly rules: DialectRules;
  readonly transport: Transport;
  onClosed(): void;
}

export class Stream implements FrontendStream {
  readonly offer: StreamOffer;
  private readonly wiring: StreamWiring;
  private readonly listeners = new Set<(position: number) => void>();
  private opened: { buffer: SharedBuffer; channels: number } | undefined;
  private lastCall: Promise<unknown> = Promise.resolve();

  constructor(offer: StreamOffer, wiring: StreamWiring) {
    this.offer = offer;
    this.wiring = wiring;
    wiring.transport.onPosition = (position): void => this.listeners.forEach((listener) => listener(position));
  }

  get isOpen(): boolean {
    return this.opened !== undefined;
  }

  open({ format, rateHz, channels, bufferBytes = this.offer.bufferSize, periodBytes = 0 }: OpenOptions): Promise<void> {
    return this.inTurn(async () => {
      const request = { format: numberOf(format), rateHz, channels, bufferBytes, periodBytes };
      checkWhole("rateHz", rateHz, 0, ANY.max);
      checkWhole("channels", channels, 0, 255);
      checkWhole("bufferBytes", bufferBytes, 1, MAX_BUFFER_BYTES);
      checkWhole("periodBytes", periodBytes, 0, this.wiring.rules.hasEvents ? ANY.max : 0);
      const buffer = new SharedBuffer(this.wiring.link, bufferBytes);
      try {
        await this.call("OPEN", encodeOpen({ ...request, directory: buffer.directoryReference }));
      } catch (error) {
        buffer.revoke();
        throw error;
      }
      this.release();
      this.opened = { buffer, channels };
    });
  }

  /** After the connection has ended, it only frees the buffer. */
  close(): Promise<void> {
    return this.inTurn(async () => {
      try {
        await this.call("CLOSE");
      } catch (error) {
        if ((error as XenSoundError).code !== "XEN_SOUND_DISCONNECTED") throw error;
      } finally {
        this.release();
        this.wiring.onClosed();
      }
    });
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.whileOpen(async (buffer) => {
      for (let done = 0; done < bytes.length; done += buffer.length) {
        const piece = bytes.subarray(done, done + buffer.length);
        buffer.put(piece);
        await this.call("WRITE", encodeExtent({ offset: 0, length: piece.length }));
      }
    });
  }

  read(byteCount: number): Promise<Uint8Array> {
    return this.whileOpen(async (buffer) => {
      checkWhole("byteCount", byteCount, 0, ANY.max);
      const bytes = new Uint8Array(byteCount);
      for (let done = 0; done < bytes.length; done += buffer.length) {
        const piece = bytes.subarray(done, done + buffer.length);
        await this.call("READ", encodeExtent({ offset: 0, length: piece.length }));
        buffer.get(piece);
      }
      return bytes;
    });
  }

  setVolume(volumes: readonly number[]): Promise<void> {
    return this.whileOpen(async (buffer, channels) => {
      checkWhole("The number of volumes", volumes.length, channels, channels);
      for (const volume of volumes) checkWhole("A volume", volume, -(2 ** 31), 2 ** 31 - 1);
      await this.control("SET_VOLUME", buffer, encodeVolumes(volumes));
    });
  }

  getVolume(): Promise<number[]> {
    return this.whileOpen(async (buffer, channels) =>
      decodeVolumes(await this.control("GET_VOLUME", buffer, new Uint8Array(4 * channels))),
    );
  }

  mute(channels?: readonly number[]): Promise<void> {
    return this.chooseChannels("MUTE", channels);
  }

  unmute(channels?: readonly number[]): Promise<void> {
    return this.chooseChannels("UNMUTE", channels);
  }

  trigger(type: "start" | "pause" | "stop" | "resume"): Promise<void> {
    return this.inTurn(async () => {
      const number: number | undefined = TRIGGER[String(type).toUpperCase() as keyof typeof TRIGGER];
      if (number === undefined)
        throw new RangeError(`A trigger is "start", "pause", "stop" or "resume", not "${type}".`);
      await this.call("TRIGGER", Uint8Array.of(number));
    });
  }

  query(ranges: Partial<ParameterRanges> = {}): Promise<ParameterRanges> {
    return this.inTurn(async () => {
      if (!this.wiring.rules.hasEvents) throw new RangeError("The draft has no hardware-parameter query.");
      ranges.formats?.forEach(numberOf);
      return decodeRanges(await this.call("HW_PARAM_QUERY", encodeRanges({ ...ANY_RANGES, ...ranges })));
    });
  }

  onPosition(listener: (position: number) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  request(operation: number, payload: Uint8Array = NO_PAYLOAD): Promise<{ status: number; payload: Uint8Array }> {
    return this.inTurn(async () => {
      checkWhole("An operation", operation, 0, 255);
      checkWhole("A payload's length", payload.length, 0, this.wiring.rules.packetBytes - REQUEST.op);
      const response = await this.wiring.transport.exchange(operation, payload);
      return { status: response.status, payload: response.payload };
    });
  }

  /** Takes the buffer back. */
  release(): void {
    this.opened?.buffer.revoke();
    this.opened = undefined;
  }

  private chooseChannels(operation: "MUTE" | "UNMUTE", chosen: readonly number[] | undefined): Promise<void> {
    return this.whileOpen(async (buffer, channels) => {
      for (const channel of chosen ?? []) checkWhole("A channel", channel, 0, channels - 1);
      const flags = new Uint8Array(channels).map((_, channel) => Number(chosen?.includes(channel) ?? true));
      await this.control(operation, buffer, flags);
    });
  }

  /** Passes a value for each channel through the start of the buffer. @returns What is there afterwards. */
  private async control(
    operation: keyof typeof OPERATION,
    buffer: SharedBuffer,
    values: Uint8Array,
  ): Promise<Uint8Array> {
    buffer.put(values);
    await this.call(
      operation,
      this.wiring.rules.placesControls ? encodeExtent({ offset: 0, length: values.length }) : NO_PAYLOAD,
    );
    return buffer.get(values);
  }

  private async call(operation: keyof typeof OPERATION, payload: Uint8Array = NO_PAYLOAD): Promise<Uint8Array> {
    const response = await this.wiring.transport.exchange(OPERATION[operation], payload);
    if (response.status === 0) return response.payload;
    const message = `The backend has answered XENSND_OP_${operation} with the status ${response.status}.`;
    throw new XenSoundError("XEN_SOUND_REFUSED", message, response.status);
  }

  private whileOpen<Result>(action: (buffer: SharedBuffer, channels: number) => Promise<Result>): Promise<Result> {
    return this.inTurn(() => {
      if (!this.opened) throw new RangeError("The stream is not open.");
      return action(this.opened.buffer, this.opened.channels);
    });
  }

  /** All calls share one buffer. */
  private inTurn<Result>(action: () => Promise<Result>): Promise<Result> {
    const result = this.lastCall.then(action);
    this.lastCall = result.catch(() => undefined);
    return result;
  }
}
