import { frameBytes, type HostAudio, type HostInput, type HostOutput, type HostStreamRequest } from "@vm/pdm-audio";
import type { Recording } from "./tone.js";

/** A backend on the guest's clock that keeps what is played and supplies what is recorded, all in memory. */
export interface TestKitBackend extends HostAudio {
  /** The playbacks that have ended since the last call, each in the guest's own format. */
  takePlaybacks(): Recording[];
  /** Queues the sound for one recording of the guest. A recording with nothing queued hears silence. */
  inject(sound: Recording): void;
}

/** Over twenty minutes of 48 kHz stereo. */
const MAX_PLAYBACK_BYTES = 256 * 1024 * 1024;

/** Makes the host's side of an audio test. */
export function createTestKitBackend(): TestKitBackend {
  const playbacks: Recording[] = [];
  const injected: Recording[] = [];
  return {
    name: "testkit",
    takePlaybacks: () => playbacks.splice(0),
    inject: (sound) => void injected.push(sound),

    openOutput({ format }: HostStreamRequest): HostOutput {
      let frames = new Uint8Array(format.rateHz * frameBytes(format));
      let length = 0;
      return {
        format,
        write(added: Uint8Array): void {
          if (length + added.length > MAX_PLAYBACK_BYTES) throw new RangeError("A playback is longer than 256 MiB.");
          if (length + added.length > frames.length) {
            const grown = new Uint8Array(2 * (length + added.length));
            grown.set(frames);
            frames = grown;
          }
          frames.set(added, length);
          length += added.length;
        },
        close: () => void playbacks.push({ format, frames: frames.slice(0, length) }),
      };
    },

    openInput(request: HostStreamRequest): HostInput {
      const { format, frames } = injected.shift() ?? { format: request.format, frames: new Uint8Array(0) };
      let position = 0;
      return {
        format,
        read(wanted: Uint8Array): void {
          wanted.set(frames.subarray(position, position + wanted.length));
          position += wanted.length;
        },
        close: () => undefined,
      };
    },
  };
}
