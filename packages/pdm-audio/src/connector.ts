import type { PcmFormat } from "./format.js";

/**
 * What a sound card sees of the host. The card sets the pace, from timers on the guest's clock: it opens a stream when
 * the guest starts one, moves the frames that are due at each tick, and closes the stream when the guest stops it.
 *
 * No call blocks or depends on a backend's health, and there is nothing here to save: a restored card opens its
 * running streams again and sets their volume.
 */
export interface AudioConnector {
  /**
   * @param name - For statistics and dumps, such as `hda-out0`.
   * @throws RangeError for a format that {@link formatProblem} objects to.
   */
  openOutput(name: string, format: PcmFormat): AudioOutput;
  /** As `openOutput`, for recording. */
  openInput(name: string, format: PcmFormat): AudioInput;
}

/** What running streams of both directions have in common. */
export interface AudioStream {
  /** Frames that wait between the card and the slowest backend. It follows the host, so it is not deterministic. */
  readonly latencyFrames: number;
  /** Applies to the frames that follow. A new stream has full volume. */
  setVolume(volume: Volume): void;
  /** What was written still plays to its end. After this, writes are ignored and reads give silence. */
  close(): void;
}

/** A running playback stream. */
export interface AudioOutput extends AudioStream {
  /**
   * Takes all whole frames in `frames` and keeps no reference to them, so a view of guest memory will do. A running
   * card that has nothing to play writes silence (see {@link fillSilence}).
   */
  write(frames: Uint8Array): void;
}

/** A running capture stream. */
export interface AudioInput extends AudioStream {
  /** Fills all whole frames of `frames`, with silence where the host has nothing. */
  read(frames: Uint8Array): void;
}

/** A stream's or the mixer's loudness. */
export interface Volume {
  readonly muted?: boolean;
  /** A linear factor for all channels, or one for each. 1, the default, leaves samples untouched; more may clip. */
  readonly gain?: number | readonly number[];
}

/** VirtualBox's name for {@link AudioConnector}. */
export type PDMIAUDIOCONNECTOR = AudioConnector;
