import {
  frameBytes,
  type HostAudio,
  type HostInput,
  type HostOutput,
  type HostStreamRequest,
  type PcmFormat,
} from "@vm/pdm-audio";
import { concat } from "../../wire/writer.js";
import { backendFormat } from "./formats.js";
import type { Microphone } from "./microphone.js";
import type { Speaker } from "./speaker.js";

interface Capture {
  readonly format: PcmFormat;
  readonly limitBytes: number;
  queued: Uint8Array;
  /** The first client to answer is the one that is heard, until it leaves. */
  source?: Microphone;
}

/** All clients as one audio backend. Output follows the guest's clock, so that clients get its very samples. */
export class RemoteAudio implements HostAudio {
  readonly name = "vrdp";
  private readonly speakers = new Set<Speaker>();
  private readonly microphones = new Set<Microphone>();
  private capture: Capture | undefined;

  add(speaker: Speaker | undefined, microphone: Microphone | undefined): void {
    if (speaker) this.speakers.add(speaker);
    if (!microphone) return;
    this.microphones.add(microphone);
    if (!this.capture?.source) this.listenTo(microphone);
  }

  remove(speaker: Speaker | undefined, microphone: Microphone | undefined): void {
    if (speaker) this.speakers.delete(speaker);
    if (!microphone) return;
    this.microphones.delete(microphone);
    if (this.capture?.source !== microphone) return;
    this.capture.source = undefined;
    this.microphones.forEach((other) => this.listenTo(other));
  }

  openOutput(request: HostStreamRequest): HostOutput {
    const format = backendFormat(request.format);
    return {
      format,
      write: (frames) => this.speakers.forEach((speaker) => speaker.play(frames, format)),
      close: () => this.speakers.forEach((speaker) => speaker.finish()),
    };
  }

  openInput(request: HostStreamRequest): HostInput {
    const format = backendFormat(request.format);
    const limitBytes = Math.round((format.rateHz * request.buffering.bufferMs) / 1000) * frameBytes(format);
    const capture: Capture = (this.capture = { format, limitBytes, queued: new Uint8Array(0) });
    this.microphones.forEach((microphone) => this.listenTo(microphone));
    return {
      format,
      queuedFrames: () => capture.queued.length / frameBytes(format),
      read: (frames) => {
        frames.set(capture.queued.subarray(0, frames.length));
        capture.queued = capture.queued.subarray(frames.length);
      },
      close: () => {
        this.capture = undefined;
        this.microphones.forEach((microphone) => microphone.stop());
      },
    };
  }

  private listenTo(microphone: Microphone): void {
    const { capture } = this;
    if (!capture) return;
    microphone.start(capture.format, (frames) => {
      if (!capture.source) for (const other of this.microphones) if (other !== microphone) other.stop();
      capture.source = microphone;
      capture.queued = concat([capture.queued, frames]).subarray(-capture.limitBytes);
    });
  }
}
