import type { Clock, Timer } from "@vm/pdm";
import type { AudioConnector, AudioOutput } from "@vm/pdm-audio";

/** What drives the speaker's cone. */
export interface SpeakerLine {
  /** Bit 1 of port 0x61, without which the cone is at rest. */
  isEnabled(): boolean;
  /** The third counter's output, at a time since the line last changed. */
  isHigh(atNs: number): boolean;
}

const RATE_HZ = 48_000;
const FRAME_NS = 1e9 / RATE_HZ;
/** Averaging so many looks at the line keeps tones above hearing from folding back into it. */
const LOOKS_PER_FRAME = 8;
const PERIOD_NS = 10e6;
/** The stream stays open between the notes of a tune. */
const LINGER_NS = 250e6;
const MAX_FRAMES_AT_ONCE = RATE_HZ;
const AMPLITUDE = 12_000;
/** A cone cannot hold a level: this lets one fade within some 20 ms. */
const RETENTION = 0.995;

/** The PC speaker, as a stream of the mixer. The guest cannot observe it, so it has no state to save. */
export class Speaker {
  private readonly timer: Timer;
  private output: AudioOutput | undefined;
  private nextFrameNs = 0;
  private lastEnabledNs = 0;
  private average = 0;

  constructor(
    private readonly clock: Clock,
    private readonly audio: AudioConnector,
    private readonly line: SpeakerLine,
  ) {
    this.timer = clock.createTimer(() => this.tick());
  }

  /** Plays up to the present. Call it before the line changes. */
  catchUp(): void {
    if (!this.output) return;
    const nowNs = this.clock.now();
    if (this.line.isEnabled()) this.lastEnabledNs = nowNs;
    this.nextFrameNs = Math.max(this.nextFrameNs, nowNs - MAX_FRAMES_AT_ONCE * FRAME_NS);
    const frames = new Int16Array(Math.max(0, Math.ceil((nowNs - this.nextFrameNs) / FRAME_NS)));
    for (let i = 0; i < frames.length; i++, this.nextFrameNs += FRAME_NS) {
      const level = this.levelFrom(this.nextFrameNs);
      frames[i] = AMPLITUDE * (level - this.average);
      this.average = RETENTION * this.average + (1 - RETENTION) * level;
    }
    if (frames.length > 0) this.output.write(new Uint8Array(frames.buffer));
  }

  /** Call it after the line has changed. */
  wake(): void {
    if (this.output || !this.line.isEnabled()) return;
    this.output = this.audio.openOutput("pc-speaker", { encoding: "s16le", rateHz: RATE_HZ, channels: 1 });
    this.nextFrameNs = this.lastEnabledNs = this.clock.now();
    this.timer.arm(this.nextFrameNs + PERIOD_NS);
  }

  close(): void {
    this.catchUp();
    this.timer.cancel();
    this.output?.close();
    this.output = undefined;
  }

  private tick(): void {
    this.catchUp();
    const nowNs = this.clock.now();
    if (nowNs - this.lastEnabledNs > LINGER_NS) this.close();
    else this.timer.arm(nowNs + PERIOD_NS);
  }

  private levelFrom(startNs: number): number {
    if (!this.line.isEnabled()) return 0;
    let highCount = 0;
    for (let look = 0; look < LOOKS_PER_FRAME; look++) {
      if (this.line.isHigh(startNs + (look * FRAME_NS) / LOOKS_PER_FRAME)) highCount++;
    }
    return highCount / LOOKS_PER_FRAME;
  }
}
