import { setTimeout as sleep } from "node:timers/promises";
import { decodeSamples, type HostOutput, type PcmFormat } from "@vm/pdm-audio";
import type { AudioContext, Library } from "./library.js";

const CHANNELS = 2;
/** Web Audio renders blocks of this many frames. A buffer that starts on a block is copied, not interpolated. */
const QUANTUM_FRAMES = 128;
/** The library renders a device period at a time, so a buffer due sooner than this may come too late. */
const LEAD_FRAMES = 2048;
/** The device follows the guest to these rates. The mixer converts any other. */
const DEVICE_RATES_HZ = [44_100, 48_000, 96_000];
/** What the device itself may still hold once everything is rendered. */
const DEVICE_TAIL_MS = 200;

/**
 * Plays by scheduling buffers back to back on the library's audio thread, so a busy JavaScript thread causes no gap.
 * An AudioWorklet would do that too, but the library's keeps a whole core busy.
 */
export class Speakers {
  private context: AudioContext;
  /** Where the last scheduled buffer ends, on the context's clock. */
  private endFrame = 0;
  /** Interleaved samples that do not fill a block. */
  private remainder: number[] = [];
  private retired: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly library: Library,
    private readonly sinkId: string | undefined,
  ) {
    try {
      this.context = this.openContext(48_000);
    } catch {
      this.context = this.openContext(undefined);
    }
  }

  open({ rateHz }: PcmFormat): HostOutput {
    if (rateHz !== this.context.sampleRate && DEVICE_RATES_HZ.includes(rateHz)) this.changeRate(rateHz);
    return {
      format: { encoding: "f32le", rateHz: this.context.sampleRate, channels: CHANNELS },
      queuedFrames: () => this.scheduledFrames(),
      write: (frames) => this.schedule(decodeSamples(frames, "f32le")),
      close: () => this.schedule(new Float64Array(this.remainder.length && QUANTUM_FRAMES * CHANNELS), true),
    };
  }

  async close(): Promise<void> {
    this.retire();
    await this.retired;
  }

  private openContext(sampleRate: number | undefined): AudioContext {
    return this.library.createContext({ latencyHint: "playback", sampleRate, sinkId: this.sinkId });
  }

  private changeRate(rateHz: number): void {
    try {
      const context = this.openContext(rateHz);
      this.retire();
      this.context = context;
      this.endFrame = 0;
    } catch {
      // The device lacks that rate or cannot be opened twice. The mixer converts to the present rate.
    }
  }

  /** Closes the present context once its sound has played. */
  private retire(): void {
    const { context, endFrame } = this;
    const remainingMs = 1000 * (endFrame / context.sampleRate - context.currentTime) + DEVICE_TAIL_MS;
    const closed = sleep(endFrame === 0 ? 0 : Math.max(0, remainingMs)).then(() => context.close());
    this.retired = Promise.allSettled([this.retired, closed]);
  }

  private earliestFrame(): number {
    return (
      Math.round((this.context.currentTime * this.context.sampleRate) / QUANTUM_FRAMES) * QUANTUM_FRAMES + LEAD_FRAMES
    );
  }

  private scheduledFrames(): number {
    return Math.max(0, this.endFrame - this.earliestFrame());
  }

  private schedule(added: Float64Array, isLast: boolean = false): void {
    const { context } = this;
    const samples = [...this.remainder, ...added];
    const frameCount = Math.floor(samples.length / CHANNELS / QUANTUM_FRAMES) * QUANTUM_FRAMES;
    this.remainder = isLast ? [] : samples.slice(frameCount * CHANNELS);
    if (frameCount === 0) return;
    const buffer = context.createBuffer(CHANNELS, frameCount, context.sampleRate);
    for (let channel = 0; channel < CHANNELS; channel++) {
      const plane = new Float32Array(frameCount).map((_, frame) => samples[frame * CHANNELS + channel]);
      buffer.copyToChannel(plane, channel);
    }
    const startFrame = Math.max(this.endFrame, this.earliestFrame());
    const source = context.createBufferSource();
    source.buffer = buffer;
    source.connect(context.destination);
    source.start(startFrame / context.sampleRate);
    this.endFrame = startFrame + frameCount;
  }
}
