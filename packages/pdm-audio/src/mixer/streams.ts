import type { AudioInput, AudioOutput, Volume } from "../connector.js";
import { wholeFrames } from "../convert/converter.js";
import { decodeSamples, encodeSamples } from "../convert/samples.js";
import { frameBytes, type PcmFormat } from "../format.js";
import type { HostInput, HostOutput } from "../host.js";
import type { PcmDump } from "./link.js";
import type { Route } from "./route.js";
import { addInto, type Sink } from "./sink.js";
import type { Source } from "./source.js";

export type OutputRoute = Route<HostOutput, Sink>;
export type InputRoute = Route<HostInput, Source>;

/** What all guest streams of one direction share. */
export class Bus<Direction extends OutputRoute | InputRoute> {
  readonly streams = new Set<GuestStream<Direction>>();
  readonly routes = new Set<Direction>();
  volume: Volume = {};

  /** Returns how to take the route away again. */
  connect(route: Direction): () => void {
    this.routes.add(route);
    for (const stream of this.streams) route.add(stream);
    return () => {
      this.routes.delete(route);
      route.close();
    };
  }
}

abstract class GuestStream<Direction extends OutputRoute | InputRoute> {
  frames = 0;
  private volume: Volume = {};

  constructor(
    readonly name: string,
    readonly format: PcmFormat,
    protected readonly bus: Bus<Direction>,
    private readonly dump: PcmDump | undefined,
  ) {
    bus.streams.add(this);
    for (const route of bus.routes) route.add(this);
  }

  get latencyFrames(): number {
    const latencies = [...this.bus.routes].map((route) => route.context.counters.latencyMs);
    return Math.round((Math.max(0, ...latencies) * this.format.rateHz) / 1000);
  }

  setVolume(volume: Volume): void {
    this.volume = volume;
  }

  close(): void {
    if (!this.bus.streams.delete(this)) return;
    for (const route of this.bus.routes) route.remove(this);
    this.dump?.close();
  }

  protected account(frames: Uint8Array): void {
    this.frames += frames.length / frameBytes(this.format);
    if (this.bus.streams.has(this)) this.dump?.write(frames);
  }

  /** Scales `samples` by the stream's and the mixer's volume. Returns whether that changed anything. */
  protected applyVolume(samples: Float64Array): boolean {
    const { channels } = this.format;
    let changed = false;
    for (let channel = 0; channel < channels; channel++) {
      const gain = gainOf(this.volume, channel) * gainOf(this.bus.volume, channel);
      if (gain === 1) continue;
      changed = true;
      for (let index = channel; index < samples.length; index += channels) samples[index] *= gain;
    }
    return changed;
  }
}

/** Channels past the end of a list take its last gain, so a stereo control also quietens the rear speakers. */
function gainOf({ muted, gain = 1 }: Volume, channel: number): number {
  const factor = typeof gain === "number" ? gain : (gain[channel] ?? gain.at(-1) ?? 1);
  return muted || !Number.isFinite(factor) ? 0 : factor;
}

export class GuestOutput extends GuestStream<OutputRoute> implements AudioOutput {
  write(bytes: Uint8Array): void {
    const frames = wholeFrames(bytes, this.format);
    if (frames.length === 0) return;
    this.account(frames);
    const samples = decodeSamples(frames, this.format.encoding);
    const original = this.applyVolume(samples) ? undefined : frames;
    for (const route of this.bus.routes) route.junction?.write(this, samples, original);
  }
}

export class GuestInput extends GuestStream<InputRoute> implements AudioInput {
  read(bytes: Uint8Array): void {
    const frames = wholeFrames(bytes, this.format);
    const frameCount = frames.length / frameBytes(this.format);
    const captures = [...this.bus.routes].flatMap((route) => route.junction?.read(this, frameCount) ?? []);
    const sum = new Float64Array(frameCount * this.format.channels);
    for (const { samples } of captures) addInto(sum, samples);
    const original = this.applyVolume(sum) || captures.length !== 1 ? undefined : captures[0].original;
    frames.set(original ?? encodeSamples(sum, this.format.encoding));
    this.account(frames);
  }
}
