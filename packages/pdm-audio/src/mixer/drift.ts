/** The band around the pre-buffer's size, as a share of it, within which samples are left untouched. */
const BAND = 0.4;
/** Under nine cents of pitch. */
const MAX_CORRECTION = 0.005;
/** Evens out the saw-tooth of two sides that move whole periods. */
const LEVEL_SMOOTHING_MS = 1000;
/** An error shrinks with this time constant, so a clock that is 0.1% off settles 5 ms from the target. */
const SETTLING_MS = 5000;
/** The pitch glides to each correction. */
const GLIDE_MS = 250;

/** Watches the queue between the guest's clock and a backend's, and says how fast to resample to keep it level. */
export class DriftControl {
  /** Above 1 the queue shrinks, whether it is the input or the output of the resampler. */
  speed = 1;
  private levelMs: number;
  private steering = false;

  constructor(private readonly targetMs: number) {
    this.levelMs = targetMs;
  }

  observe(queuedMs: number, elapsedMs: number): void {
    this.levelMs += (queuedMs - this.levelMs) * Math.min(1, elapsedMs / LEVEL_SMOOTHING_MS);
    const errorMs = this.levelMs - this.targetMs;
    // Clocks that have drifted apart will go on doing so: steering lasts as long as the stream.
    this.steering ||= Math.abs(errorMs) > BAND * this.targetMs;
    if (!this.steering) return;
    const wanted = 1 + Math.max(-MAX_CORRECTION, Math.min(MAX_CORRECTION, errorMs / SETTLING_MS));
    this.speed += (wanted - this.speed) * Math.min(1, elapsedMs / GLIDE_MS);
  }

  /** The queue was brought back to its target by other means. */
  restart(): void {
    this.levelMs = this.targetMs;
  }
}
