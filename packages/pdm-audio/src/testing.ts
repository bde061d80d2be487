import { decodeSamples, encodeSamples, frameBytes, type HostAudio, type PcmFormat } from "./index.js";

export const STEREO: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };

export function sine(format: PcmFormat, hz: number, frameCount: number, firstFrame = 0): Uint8Array {
  const samples = new Float64Array(frameCount * format.channels).map(
    (_, index) =>
      0.5 * Math.sin((2 * Math.PI * hz * (firstFrame + Math.floor(index / format.channels))) / format.rateHz),
  );
  return encodeSamples(samples, format.encoding);
}

export function firstChannel(frames: Uint8Array, format: PcmFormat): Float64Array {
  return decodeSamples(frames, format.encoding).filter((_, index) => index % format.channels === 0);
}

/** The worst departure of a sample from the sine that the two before it began. */
export function worstBreak(samples: Float64Array, cyclesPerFrame: number): number {
  const factor = 2 * Math.cos(2 * Math.PI * cyclesPerFrame);
  return samples
    .subarray(2)
    .reduce((worst, x, n) => Math.max(worst, Math.abs(x - factor * samples[n + 1] + samples[n])), 0);
}

/** A backend on the guest's clock that keeps what is played and supplies `input`. */
export function memoryBackend(options: { format?: PcmFormat; input?: Uint8Array } = {}) {
  const chunks: Uint8Array[] = [];
  let position = 0;
  const backend = {
    name: "memory",
    openStreams: 0,
    heard: () => new Uint8Array(Buffer.concat(chunks)),
    openOutput({ format }) {
      backend.openStreams++;
      return { format: options.format ?? format, write: (frames) => void chunks.push(frames.slice()), close };
    },
    openInput({ format }) {
      backend.openStreams++;
      const read = (frames: Uint8Array) =>
        frames.set(options.input?.subarray(position, (position += frames.length)) ?? []);
      return { format: options.format ?? format, read, close };
    },
  } satisfies HostAudio & Record<string, unknown>;
  const close = (): void => void backend.openStreams--;
  return backend;
}

/** A sound device in virtual time, which moves 512 frames at once at `speed` times the guest's rate. Its microphone hears 997 Hz. */
export class ClockedDevice implements HostAudio {
  readonly name = "clocked";
  readonly chunks: Uint8Array[] = [];
  queued = 0;
  captured = 0;
  /** Periods that found too little to play, after the first sound. */
  dropouts = 0;
  private started = false;
  private due = 0;
  private framesRead = 0;

  constructor(
    private readonly speed: number,
    private readonly keepsSound = true,
    private readonly format = STEREO,
  ) {}

  advance(ms: number): void {
    for (this.due += (ms * this.speed * this.format.rateHz) / 1000; this.due >= 512; this.due -= 512) {
      if (this.started && this.queued < 512) this.dropouts++;
      this.queued = Math.max(0, this.queued - 512);
      this.captured += 512;
    }
  }

  openOutput() {
    const write = (frames: Uint8Array) => {
      this.started = true;
      this.queued += frames.length / frameBytes(this.format);
      if (this.keepsSound) this.chunks.push(frames.slice());
    };
    return { format: this.format, queuedFrames: () => this.queued, write, close() {} };
  }

  openInput() {
    const read = (frames: Uint8Array) => {
      const frameCount = frames.length / frameBytes(this.format);
      if (frameCount > this.captured) throw new Error("The mixer read more than was captured.");
      frames.set(sine(this.format, 997, frameCount, this.framesRead));
      this.framesRead += frameCount;
      this.captured -= frameCount;
    };
    return { format: this.format, queuedFrames: () => this.captured, read, close() {} };
  }
}
