import type { PcmFormat } from "./format.js";

/**
 * A host backend: speakers, a microphone, a file or a remote client. The mixer sums the guest's streams, so it holds at
 * most one output and one input of a backend at a time. Stream calls run on the machine's thread and must not wait.
 * Any of them may throw: the mixer then closes that stream, reports the error and goes on without it.
 */
export interface HostAudio {
  readonly name: string;
  /** Left out by a backend that cannot play. */
  openOutput?(request: HostStreamRequest): HostOutput;
  /** Left out by a backend that cannot record. */
  openInput?(request: HostStreamRequest): HostInput;
  listDevices?(): Promise<AudioDevice[]>;
  /** Calls `onChange` when devices come or go, which makes the mixer retry failed streams. Returns how to stop. */
  watchDevices?(onChange: () => void): () => void;
  /** Lets queued sound finish and frees everything. Whoever made the backend calls it, after detaching it. */
  close?(): void | Promise<void>;
}

/** The default export of a backend's npm package. */
export type HostAudioFactory = (options: HostAudioOptions) => HostAudio | Promise<HostAudio>;

/** The user's choices for a backend that is loaded by name. */
export interface HostAudioOptions {
  /** An {@link AudioDevice.id}; the default device if absent. */
  readonly outputDevice?: string;
  readonly inputDevice?: string;
}

/** What the mixer would like of a new stream. */
export interface HostStreamRequest {
  /** The guest's format. A backend that takes it gets the guest's very bytes. */
  readonly format: PcmFormat;
  readonly buffering: Buffering;
}

/** How much sound waits for a backend that has a clock of its own. */
export interface Buffering {
  /** Gathered before the stream starts, and again after an underrun. It is the latency that the mixer steers to. */
  readonly preBufferMs: number;
  /** Past this, frames are dropped until the pre-buffer's size is reached again. */
  readonly bufferMs: number;
  /** The least that one `write` carries, except for the last. */
  readonly periodMs: number;
}

/** What a backend's streams of both directions have in common. */
export interface HostStream {
  /** The format that the backend chose. The mixer converts to or from it. */
  readonly format: PcmFormat;
  /**
   * Only for a stream with a clock of its own: the frames written but not yet played, or captured but not yet read.
   * A stream without it, such as a file, follows the guest's clock frame for frame.
   */
  queuedFrames?(): number;
  /** Queued output still plays to its end. */
  close(): void;
}

/** A backend's playback stream. When its queue runs dry it plays silence. */
export interface HostOutput extends HostStream {
  /** Takes whole frames, all of them. They are valid only during the call and must not be changed. */
  write(frames: Uint8Array): void;
}

/** A backend's capture stream. When nobody reads, it drops its oldest frames past `bufferMs`. */
export interface HostInput extends HostStream {
  /** `frames` comes filled with silence, and is never longer than `queuedFrames()`. */
  read(frames: Uint8Array): void;
}

/** A host's speaker or microphone. */
export interface AudioDevice {
  readonly id: string;
  readonly name: string;
  readonly direction: "output" | "input";
  readonly isDefault: boolean;
}

/** VirtualBox's name for {@link HostAudio}. */
export type PDMIHOSTAUDIO = HostAudio;
