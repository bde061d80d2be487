import { checkFormat, frameBytes, type PcmFormat } from "../format.js";
import type { Buffering, HostStream } from "../host.js";
import { DriftControl } from "./drift.js";

/** Counters for one direction of one backend, since it was attached. */
export interface LinkStatistics {
  /** Frames handed to or taken from the backend, at its rate. */
  readonly frames: number;
  /** Frames thrown away because the buffer was full. */
  readonly droppedFrames: number;
  /** How often the buffer ran dry while a stream was running. */
  readonly underruns: number;
  /** How often a call of the backend threw. */
  readonly failures: number;
  readonly latencyMs: number;
  /** How far the resampler is steered off its nominal ratio, in parts per million. Positive shrinks the queue. */
  readonly correctionPpm: number;
}

export type Counters = { -readonly [Name in keyof LinkStatistics]: number };

/** A copy of the PCM that passes one point of the mixer. */
export interface PcmDump {
  write(frames: Uint8Array): void;
  close(): void;
}

/** What a sink or source is given by the attachment that it belongs to. */
export interface LinkContext {
  readonly buffering: Buffering;
  readonly counters: Counters;
  openDump(format: PcmFormat): PcmDump | undefined;
  report(error: unknown): void;
}

/** One open stream of a backend, behind a guard: after a call throws, the stream is closed and called no more. */
export class Link<Stream extends HostStream> {
  readonly format: PcmFormat;
  readonly frameBytes: number;
  /** Absent for a stream that follows the guest's clock. */
  readonly drift: DriftControl | undefined;
  private readonly dump: PcmDump | undefined;
  private stream: Stream | undefined;

  static open<Stream extends HostStream>(open: () => Stream, context: LinkContext): Link<Stream> | undefined {
    let stream: Stream | undefined;
    try {
      stream = open();
      return new Link(stream, context);
    } catch (error) {
      context.report(error);
      closeAfterFailure(stream);
      return undefined;
    }
  }

  private constructor(
    stream: Stream,
    readonly context: LinkContext,
  ) {
    this.format = { ...stream.format };
    checkFormat(this.format);
    this.frameBytes = frameBytes(this.format);
    this.drift = stream.queuedFrames && new DriftControl(context.buffering.preBufferMs);
    this.dump = context.openDump(this.format);
    this.stream = stream;
  }

  get isOpen(): boolean {
    return this.stream !== undefined;
  }

  toMs(frameCount: number): number {
    return (1000 * frameCount) / this.format.rateHz;
  }

  toFrames(ms: number): number {
    return Math.round((ms * this.format.rateHz) / 1000);
  }

  queuedFrames(): number {
    let queued = 0;
    this.guard((stream) => {
      const answer = stream.queuedFrames?.() ?? 0;
      if (!Number.isFinite(answer) || answer < 0) throw new RangeError(`queuedFrames() returned ${answer}.`);
      queued = Math.floor(answer);
    });
    return queued;
  }

  /** Runs `move`, which writes or reads `frames`, and accounts for them. */
  transfer(frames: Uint8Array, move: (stream: Stream) => unknown): void {
    if (frames.length === 0) return;
    this.guard(move);
    if (!this.isOpen) return;
    this.context.counters.frames += frames.length / this.frameBytes;
    this.dump?.write(frames);
  }

  observeQueue(queuedFrames: number, movedFrames: number): void {
    if (!this.drift) return;
    this.drift.observe(this.toMs(queuedFrames), this.toMs(movedFrames));
    this.context.counters.latencyMs = this.toMs(queuedFrames);
    this.context.counters.correctionPpm = Math.round((this.drift.speed - 1) * 1e6);
  }

  close(): void {
    const { stream } = this;
    if (!stream) return;
    this.forgetStream();
    try {
      whenRejected(stream.close(), (error) => this.context.report(error));
    } catch (error) {
      this.context.report(error);
    }
  }

  private guard(call: (stream: Stream) => unknown): void {
    if (!this.stream) return;
    try {
      whenRejected(call(this.stream), (error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    const { stream } = this;
    if (!stream) return;
    this.forgetStream();
    closeAfterFailure(stream);
    this.context.report(error);
  }

  private forgetStream(): void {
    this.stream = undefined;
    this.dump?.close();
    this.context.counters.latencyMs = 0;
    this.context.counters.correctionPpm = 0;
  }
}

/** An `async` method satisfies the interface too, and a rejection that nobody handles would end the process. */
function whenRejected(result: unknown, handle: (error: unknown) => void): void {
  if (result instanceof Promise) result.catch(handle);
}

function closeAfterFailure(stream: HostStream | undefined): void {
  try {
    whenRejected(stream?.close(), () => undefined);
  } catch {
    // The first error names the cause, and it is reported.
  }
}
