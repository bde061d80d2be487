import type { AudioDevice, HostAudio, HostInput, HostOutput, HostStreamRequest, PcmFormat } from "@vm/pdm-audio";
import { CHANNELS, FRAME_BYTES, type ToBackend, type ToPage, type ToWorklet, type WebAudioLink } from "./messages.js";

/**
 * The backend for a page's speakers and microphone, on whichever thread runs the machine. `link` comes from
 * `connectWebAudio` in `@vm/audio-web/browser`. Samples go straight to the AudioWorklet, past the page's thread.
 */
export function createWebAudio(link: WebAudioLink): HostAudio {
  return new WebAudio(link);
}

interface Recording {
  readonly maxBytes: number;
  captured: Uint8Array;
  failure?: Error;
}

class WebAudio implements HostAudio {
  readonly name = "web";
  private readonly format: PcmFormat;
  private sentFrames = 0;
  private playedFrames = 0;
  private recording: Recording | undefined;
  private devices: Promise<AudioDevice[]>;
  private resolveFirstDevices: ((devices: AudioDevice[]) => void) | undefined;
  private readonly watchers = new Set<() => void>();

  constructor(private readonly link: WebAudioLink) {
    this.format = { encoding: "f32le", rateHz: link.rateHz, channels: CHANNELS };
    this.devices = new Promise((resolve) => (this.resolveFirstDevices = resolve));
    for (const port of link.ports) {
      port.addEventListener("message", ({ data }) => this.receive(data as ToBackend));
      port.start();
    }
  }

  openOutput(): HostOutput {
    return {
      format: this.format,
      queuedFrames: () => this.sentFrames - this.playedFrames,
      write: (frames) => {
        this.sentFrames += frames.length / FRAME_BYTES;
        this.link.ports[0].postMessage({ kind: "play", frames: new Uint8Array(frames) } satisfies ToWorklet);
      },
      close: () => undefined,
    };
  }

  openInput({ buffering }: HostStreamRequest): HostInput {
    const maxBytes = Math.ceil((buffering.bufferMs * this.format.rateHz) / 1000) * FRAME_BYTES;
    const recording: Recording = { maxBytes, captured: new Uint8Array(0) };
    this.setRecording(recording);
    return {
      format: this.format,
      queuedFrames: () => {
        if (recording.failure) throw recording.failure;
        return recording.captured.length / FRAME_BYTES;
      },
      read: (frames) => {
        frames.set(recording.captured.subarray(0, frames.length));
        recording.captured = recording.captured.subarray(frames.length);
      },
      close: () => this.setRecording(undefined),
    };
  }

  listDevices(): Promise<AudioDevice[]> {
    return this.devices;
  }

  watchDevices(onChange: () => void): () => void {
    this.watchers.add(onChange);
    return () => this.watchers.delete(onChange);
  }

  close(): void {
    this.setRecording(undefined);
    for (const port of this.link.ports) port.close();
  }

  private setRecording(recording: Recording | undefined): void {
    this.recording = recording;
    this.link.ports[1].postMessage({ kind: "record", enabled: recording !== undefined } satisfies ToPage);
  }

  private receive(message: ToBackend): void {
    const { recording } = this;
    switch (message.kind) {
      case "played":
        this.playedFrames = message.totalFrames;
        break;
      case "captured":
        if (recording) recording.captured = join(recording.captured, message.frames).subarray(-recording.maxBytes);
        break;
      case "microphoneFailed":
        if (recording) recording.failure = new Error(`The browser gave no microphone: ${message.reason}`);
        break;
      case "devices":
        this.updateDevices(message.devices);
        break;
    }
  }

  private updateDevices(devices: AudioDevice[]): void {
    this.devices = Promise.resolve(devices);
    if (this.resolveFirstDevices) this.resolveFirstDevices(devices);
    else for (const onChange of this.watchers) onChange();
    this.resolveFirstDevices = undefined;
  }
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}
