import type { AudioConnector, AudioInput, AudioOutput, Volume } from "../connector.js";
import { checkFormat, type PcmFormat } from "../format.js";
import type { Buffering, HostAudio } from "../host.js";
import type { LinkContext, LinkStatistics, PcmDump } from "./link.js";
import { Route } from "./route.js";
import { Sink } from "./sink.js";
import { Source } from "./source.js";
import { Bus, GuestInput, GuestOutput, type InputRoute, type OutputRoute } from "./streams.js";

type Direction = "output" | "input";

/** How an {@link AudioMixer} tells its owner what goes on. */
export interface AudioMixerOptions {
  /** A backend or a dump has failed. The message names it, and `cause` is what it threw. */
  readonly onError?: (error: Error) => void;
  /** An attached backend's devices have come or gone. */
  readonly onDevicesChanged?: (backend: HostAudio) => void;
  /** Asked for a place to copy each guest stream and each host stream to. */
  readonly dump?: (name: string, format: PcmFormat) => PcmDump;
}

/** How to use one direction of a backend: `false` not at all, or with buffer sizes other than the defaults. */
export interface AttachOptions {
  readonly output?: boolean | Partial<Buffering>;
  readonly input?: boolean | Partial<Buffering>;
}

/** A backend's place on a mixer. */
export interface AudioAttachment {
  statistics(): { readonly output: LinkStatistics; readonly input: LinkStatistics };
  /** Hands over what is buffered and closes the backend's streams, but not the backend. */
  detach(): void;
}

/** A guest's running stream. */
export interface StreamStatistics {
  readonly name: string;
  readonly direction: "output" | "input";
  readonly format: PcmFormat;
  readonly frames: number;
}

const MAX_BUFFER_MS = 60_000;

/**
 * The connector between sound cards and any number of backends, which may come and go at any time. Every backend hears
 * the sum of the guest's playback streams, and every capture stream hears the sum of the backends' inputs.
 */
export class AudioMixer implements AudioConnector {
  readonly #outputs = new Bus<OutputRoute>();
  readonly #inputs = new Bus<InputRoute>();
  readonly #options: AudioMixerOptions;

  constructor(options: AudioMixerOptions = {}) {
    this.#options = options;
  }

  openOutput(name: string, format: PcmFormat): AudioOutput {
    checkFormat(format);
    return new GuestOutput(name, { ...format }, this.#outputs, this.#openDump(`guest-${name}`, format));
  }

  openInput(name: string, format: PcmFormat): AudioInput {
    checkFormat(format);
    return new GuestInput(name, { ...format }, this.#inputs, this.#openDump(`guest-${name}`, format));
  }

  /** The host user's volume, on top of whatever the guest sets. */
  setVolume(direction: "output" | "input", volume: Volume): void {
    (direction === "output" ? this.#outputs : this.#inputs).volume = volume;
  }

  /** The guest's streams that are running now. */
  streams(): StreamStatistics[] {
    const list = (direction: Direction, bus: Bus<OutputRoute> | Bus<InputRoute>): StreamStatistics[] =>
      [...bus.streams].map(({ name, format, frames }) => ({ name, direction, format, frames }));
    return [...list("output", this.#outputs), ...list("input", this.#inputs)];
  }

  /** Running streams reach the backend from their next frame on. */
  attach(backend: HostAudio, options: AttachOptions = {}): AudioAttachment {
    const output = this.#linkContext(backend, "output", options.output);
    const input = this.#linkContext(backend, "input", options.input);
    const routes: (OutputRoute | InputRoute)[] = [];
    const undo: (() => void)[] = [];
    if (backend.openOutput && options.output !== false) {
      const route: OutputRoute = new Route(backend.openOutput.bind(backend), Sink, output);
      routes.push(route);
      undo.push(this.#outputs.connect(route));
    }
    if (backend.openInput && options.input !== false) {
      const route: InputRoute = new Route(backend.openInput.bind(backend), Source, input);
      routes.push(route);
      undo.push(this.#inputs.connect(route));
    }
    const subject = `The audio backend "${backend.name}"`;
    const stopWatching = this.#attempt(subject, () =>
      backend.watchDevices?.(() => {
        for (const route of routes) route.connect();
        this.#options.onDevicesChanged?.(backend);
      }),
    );
    if (stopWatching) undo.push(() => this.#attempt(subject, stopWatching));
    return {
      statistics: () => ({ output: { ...output.counters }, input: { ...input.counters } }),
      detach: () => undo.splice(0).forEach((step) => step()),
    };
  }

  #linkContext(backend: HostAudio, direction: Direction, choice: AttachOptions["output"]): LinkContext {
    const counters = { frames: 0, droppedFrames: 0, underruns: 0, failures: 0, latencyMs: 0, correctionPpm: 0 };
    return {
      buffering: completeBuffering(typeof choice === "object" ? choice : {}),
      counters,
      openDump: (format) => this.#openDump(`host-${backend.name}-${direction}`, format),
      report: (error) => {
        counters.failures++;
        this.#report(`The ${direction} of the audio backend "${backend.name}"`, error);
      },
    };
  }

  /** A dump that fails, on a full disk say, is given up and stops no sound. */
  #openDump(name: string, format: PcmFormat): PcmDump | undefined {
    const subject = `The PCM dump "${name}"`;
    const dump = this.#attempt(subject, () => this.#options.dump?.(name, format));
    if (!dump) return undefined;
    let working = true;
    return {
      write: (frames) => {
        working &&= this.#attempt(subject, () => dump.write(frames) ?? true) !== undefined;
      },
      close: () => this.#attempt(subject, () => dump.close()),
    };
  }

  #attempt<Result>(subject: string, action: () => Result): Result | undefined {
    try {
      return action();
    } catch (error) {
      this.#report(subject, error);
      return undefined;
    }
  }

  #report(subject: string, cause: unknown): void {
    const reason = cause instanceof Error ? cause.message : String(cause);
    this.#options.onError?.(new Error(`${subject} failed: ${reason}`, { cause }));
  }
}

export function completeBuffering({
  preBufferMs = 100,
  bufferMs = 3 * preBufferMs,
  periodMs = Math.min(10, preBufferMs / 2),
}: Partial<Buffering>): Buffering {
  if (!(periodMs > 0 && 2 * periodMs <= preBufferMs && 2 * preBufferMs <= bufferMs && bufferMs <= MAX_BUFFER_MS)) {
    throw new RangeError(
      `A period of ${periodMs} ms, a pre-buffer of ${preBufferMs} ms and a buffer of ${bufferMs} ms do not fit. ` +
        `Make each at least twice the one before, and the buffer at most ${MAX_BUFFER_MS} ms.`,
    );
  }
  return { preBufferMs, bufferMs, periodMs };
}
