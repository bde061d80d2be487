import { Converter } from "../convert/converter.js";
import { encodeSamples } from "../convert/samples.js";
import type { PcmFormat } from "../format.js";
import type { HostOutput } from "../host.js";
import { Queue } from "../queue.js";
import type { Link } from "./link.js";

/** A stream this far, or two of the longest writes, behind the others counts as silent until it writes again. */
const MAX_LAG_MS = 40;

/** One guest stream on its way into the sum. */
interface Voice {
  readonly converter: Converter;
  readonly unmixed: Queue<Float64Array>;
  awaited: boolean;
}

/** Sums the guest's playback streams into one backend's output. */
export class Sink {
  private readonly voices = new Map<object, Voice>();
  /** Voices of closed streams that the others have not caught up with. */
  private ending: Voice[] = [];
  private longestWrite = 0;
  /** Mixed frames that wait for a whole period or pre-buffer. */
  private readonly held = new Queue<Uint8Array>(Uint8Array);
  private state: "filling" | "playing" | "dropping" = "filling";

  constructor(readonly link: Link<HostOutput>) {}

  add(stream: object, format: PcmFormat): void {
    const converter = new Converter(format, this.link.format);
    this.voices.set(stream, { converter, unmixed: new Queue<Float64Array>(Float64Array), awaited: true });
  }

  /** `original` holds the bytes of `samples`, unless the volume has changed them. */
  write(stream: object, samples: Float64Array, original: Uint8Array | undefined): void {
    const voice = this.voices.get(stream);
    if (!voice || !this.link.isOpen) return;
    voice.converter.resampler.steer(this.link.drift?.speed ?? 1);
    const converted = voice.converter.process(samples);
    const alone = this.voices.size === 1 && this.ending.length === 0 && voice.unmixed.length === 0;
    if (alone && original && voice.converter.transparent) return this.deliver(original);
    voice.unmixed.push(converted);
    voice.awaited = true;
    this.longestWrite = Math.max(this.longestWrite, converted.length);
    this.mix();
  }

  remove(stream: object): void {
    const voice = this.voices.get(stream);
    if (!voice) return;
    this.voices.delete(stream);
    voice.unmixed.push(voice.converter.resampler.flush());
    voice.awaited = false;
    this.ending.push(voice);
    this.mix();
  }

  close(): void {
    for (const stream of [...this.voices.keys()]) this.remove(stream);
    this.send(this.held.take());
    this.link.close();
  }

  /** Sums as far as every awaited voice has come. */
  private mix(): void {
    const voices = [...this.voices.values(), ...this.ending];
    const furthest = Math.max(...voices.map((voice) => voice.unmixed.length));
    const maxLag = Math.max(this.link.toFrames(MAX_LAG_MS) * this.link.format.channels, 2 * this.longestWrite);
    for (const voice of voices) voice.awaited &&= furthest - voice.unmixed.length <= maxLag;
    const awaited = voices.filter((voice) => voice.awaited);
    const sum = new Float64Array(Math.min(furthest, ...awaited.map((voice) => voice.unmixed.length)));
    for (const voice of voices) addInto(sum, voice.unmixed.take(sum.length));
    this.ending = this.ending.filter((voice) => voice.unmixed.length > 0);
    if (sum.length > 0) this.deliver(encodeSamples(sum, this.link.format.encoding));
  }

  private deliver(frames: Uint8Array): void {
    const { link, held } = this;
    if (!link.drift) return this.send(frames);
    const { buffering, counters } = link.context;
    const frameCount = frames.length / link.frameBytes;
    const queued = link.queuedFrames();
    const level = queued + held.length / link.frameBytes + frameCount;

    if (this.state === "playing" && queued === 0) {
      counters.underruns++;
      this.state = "filling";
    } else if (this.state === "dropping" && queued <= Math.max(0, link.toFrames(buffering.preBufferMs) - frameCount)) {
      this.state = "playing";
      link.drift.restart();
    } else if (queued > 0 && level > link.toFrames(buffering.bufferMs)) {
      this.state = "dropping";
    }
    if (this.state === "dropping") {
      counters.droppedFrames += frameCount + held.take().length / link.frameBytes;
      return;
    }

    held.push(frames);
    if (this.state === "filling") {
      if (level < link.toFrames(buffering.preBufferMs)) return;
      this.state = "playing";
      link.drift.restart();
    }
    link.observeQueue(level, frameCount);
    if (held.length >= link.toFrames(buffering.periodMs) * link.frameBytes) this.send(held.take());
  }

  private send(frames: Uint8Array): void {
    this.link.transfer(frames, (stream) => stream.write(frames));
  }
}

export function addInto(sum: Float64Array, samples: Float64Array): void {
  for (let index = 0; index < samples.length; index++) sum[index] += samples[index];
}
