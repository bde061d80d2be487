import { createWebAudio, type WebAudioLink } from "@vm/audio-web";
import type { HostAudio, HostInput, HostOutput, HostStreamRequest } from "@vm/pdm-audio";
import type { EventSink } from "../protocol.js";

const METER_PERIOD_MS = 50;

/** The Web Audio backend, with the level of what passes. Measured here, it shows while the speakers are off, too. */
export function createMeteredSound(link: WebAudioLink, emit: EventSink): HostAudio {
  const backend = createWebAudio(link);
  let openCount = 0;
  const countStreams = (change: number): void => void emit({ type: "streams", openCount: (openCount += change) });
  return {
    name: backend.name,
    openOutput(request: HostStreamRequest): HostOutput {
      const stream = backend.openOutput!(request);
      const meter = new Meter("output", emit);
      countStreams(1);
      return {
        ...stream,
        write: (frames) => {
          stream.write(frames);
          meter.measure(frames);
        },
        close: () => {
          stream.close();
          meter.close();
          countStreams(-1);
        },
      };
    },
    openInput(request: HostStreamRequest): HostInput {
      const stream = backend.openInput!(request);
      const meter = new Meter("input", emit);
      countStreams(1);
      return {
        ...stream,
        read: (frames) => {
          stream.read(frames);
          meter.measure(frames);
        },
        close: () => {
          stream.close();
          meter.close();
          countStreams(-1);
        },
      };
    },
  };
}

class Meter {
  private peak = 0;
  private sentPeak = 0;
  private sentAtMs = -Infinity;

  constructor(
    private readonly direction: "output" | "input",
    private readonly emit: EventSink,
  ) {}

  /** @param frames - The backend's format is `f32le`. */
  measure(frames: Uint8Array): void {
    for (const sample of new Float32Array(new Uint8Array(frames).buffer)) {
      this.peak = Math.max(this.peak, Math.abs(sample));
    }
    if (performance.now() - this.sentAtMs < METER_PERIOD_MS) return;
    if (this.peak !== this.sentPeak) void this.emit({ type: "level", direction: this.direction, peak: this.peak });
    [this.sentPeak, this.sentAtMs, this.peak] = [this.peak, performance.now(), 0];
  }

  close(): void {
    void this.emit({ type: "level", direction: this.direction, peak: 0 });
  }
}
