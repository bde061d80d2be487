import { encodeSamples, frameBytes, type HostInput, type HostStreamRequest, type PcmFormat } from "@vm/pdm-audio";
import type { AudioBuffer, AudioContext, Library } from "./library.js";

const CHANNELS = 2;
const BLOCK_FRAMES = 1024;
/** With less, the library's capture drops samples. */
const CAPTURE_LATENCY_SECONDS = 0.1;

/** One recording. The microphone is opened only now, and the stream is silent until it answers. */
export class Microphone implements HostInput {
  readonly format: PcmFormat;
  private readonly context: AudioContext;
  private readonly maxBytes: number;
  private captured: Uint8Array = new Uint8Array(0);
  private failure: unknown;
  private readonly connected: Promise<void>;

  constructor(
    library: Library,
    deviceId: string | undefined,
    { format, buffering }: HostStreamRequest,
    private readonly onClosing: (closed: Promise<void>) => void,
  ) {
    const rateHz = format.rateHz === 44_100 ? 44_100 : 48_000;
    this.format = { encoding: "f32le", rateHz, channels: CHANNELS };
    this.maxBytes = Math.ceil((buffering.bufferMs * rateHz) / 1000) * frameBytes(this.format);
    this.context = new library.AudioContext({ latencyHint: "playback", sampleRate: rateHz });
    this.connected = this.connect(library, deviceId).catch((error: unknown) => {
      this.failure = error;
    });
  }

  queuedFrames(): number {
    if (this.failure) throw this.failure;
    return this.captured.length / frameBytes(this.format);
  }

  read(frames: Uint8Array): void {
    frames.set(this.captured.subarray(0, frames.length));
    this.captured = this.captured.subarray(frames.length);
  }

  close(): void {
    this.onClosing(this.connected.then(() => this.context.close()));
  }

  private async connect(library: Library, deviceId: string | undefined): Promise<void> {
    const audio = { sampleRate: this.format.rateHz, channelCount: CHANNELS, latency: CAPTURE_LATENCY_SECONDS };
    const stream = await library.mediaDevices.getUserMedia({ audio: deviceId ? { ...audio, deviceId } : audio });
    const processor = this.context.createScriptProcessor(BLOCK_FRAMES, CHANNELS, CHANNELS);
    processor.onaudioprocess = ({ inputBuffer }) => this.append(inputBuffer);
    this.context.createMediaStreamSource(stream).connect(processor);
    processor.connect(this.context.destination); // It is rendered only while it leads somewhere. Its output is silent.
  }

  private append(block: AudioBuffer): void {
    const planes = [block.getChannelData(0), block.getChannelData(1)];
    const samples = new Float32Array(block.length * CHANNELS).map((_, index) => planes[index & 1][index >> 1]);
    const added = encodeSamples(samples, "f32le");
    const joined = new Uint8Array(this.captured.length + added.length);
    joined.set(this.captured);
    joined.set(added, this.captured.length);
    this.captured = joined.subarray(-this.maxBytes);
  }
}
