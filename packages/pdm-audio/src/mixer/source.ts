import { Converter } from "../convert/converter.js";
import { decodeSamples, fillSilence } from "../convert/samples.js";
import type { PcmFormat } from "../format.js";
import type { HostInput } from "../host.js";
import { Queue } from "../queue.js";
import type { Link } from "./link.js";

/** One guest stream's view of the backend's input. */
interface Listener {
  readonly channels: number;
  readonly converter: Converter;
  /** What was fetched from the backend, by this listener or another, and is not yet converted. */
  readonly unread: Queue<Uint8Array>;
  readonly converted: Queue<Float64Array>;
}

/** Captured frames in the guest stream's layout and rate, and their very bytes if nothing had to be converted. */
export interface Captured {
  readonly samples: Float64Array;
  readonly original?: Uint8Array;
}

/** Shares one backend's input among the guest's capture streams. */
export class Source {
  private readonly listeners = new Map<object, Listener>();
  private filling = true;

  constructor(readonly link: Link<HostInput>) {}

  add(stream: object, format: PcmFormat): void {
    this.listeners.set(stream, {
      channels: format.channels,
      converter: new Converter(this.link.format, format),
      unread: new Queue<Uint8Array>(Uint8Array),
      converted: new Queue<Float64Array>(Float64Array),
    });
  }

  read(stream: object, frameCount: number): Captured | undefined {
    const { link } = this;
    const listener = this.listeners.get(stream);
    if (!listener || !link.isOpen) return undefined;
    const { channels, converter, unread, converted } = listener;
    converter.resampler.steer(link.drift?.speed ?? 1);
    const neededBytes = converter.resampler.inputFramesFor(frameCount - converted.length / channels) * link.frameBytes;
    if (unread.length < neededBytes) this.share(this.fetch((neededBytes - unread.length) / link.frameBytes));
    const bytes = unread.take(neededBytes);
    converted.push(converter.process(decodeSamples(bytes, link.format.encoding)));
    return { samples: converted.take(frameCount * channels), original: converter.transparent ? bytes : undefined };
  }

  remove(stream: object): void {
    this.listeners.delete(stream);
  }

  close(): void {
    this.link.close();
  }

  private share(frames: Uint8Array): void {
    const limit = this.link.toFrames(this.link.context.buffering.bufferMs) * this.link.frameBytes;
    for (const { unread } of this.listeners.values()) {
      if (unread.length > limit) unread.take(); // Its card has stopped reading, and this would be stale.
      unread.push(frames);
    }
  }

  /** The backend's next frames, with silence for those that it lacks. */
  private fetch(frameCount: number): Uint8Array {
    const frames = this.silence(frameCount);
    const available = this.link.drift ? this.regulate(frameCount) : frameCount;
    const wanted = frames.subarray(0, available * this.link.frameBytes);
    this.link.transfer(wanted, (stream) => stream.read(wanted));
    return frames;
  }

  /** Keeps a clocked backend's queue near the pre-buffer's size. Returns how many of `frameCount` to read now. */
  private regulate(frameCount: number): number {
    const { link } = this;
    const { buffering, counters } = link.context;
    const target = Math.max(link.toFrames(buffering.preBufferMs), frameCount);
    const full = link.toFrames(buffering.bufferMs);
    let queued = link.queuedFrames();
    if (queued >= full && queued > target) {
      this.discard(Math.min(queued - target, 10 * full));
      queued = target;
      this.filling = true;
    }
    if (this.filling) {
      if (queued < target) return 0;
      this.filling = false;
      link.drift?.restart();
    }
    if (queued < frameCount) {
      counters.underruns++;
      this.filling = true;
      return queued;
    }
    link.observeQueue(queued, frameCount);
    return frameCount;
  }

  private discard(frameCount: number): void {
    const stale = this.silence(frameCount);
    this.link.transfer(stale, (stream) => stream.read(stale));
    this.link.context.counters.droppedFrames += frameCount;
  }

  private silence(frameCount: number): Uint8Array {
    const frames = new Uint8Array(frameCount * this.link.frameBytes);
    fillSilence(frames, this.link.format.encoding);
    return frames;
  }
}
