import { frameBytes, type AudioConnector, type PcmFormat } from "@vm/pdm-audio";

/** The clock of {@link play} and {@link record}, which stand in for a sound card. */
export interface Pacing {
  /** Settles once this much time has passed since the stream began. Without it, nothing waits. */
  readonly waitUntil?: (elapsedMs: number) => Promise<void>;
  /** Ends the stream early. */
  readonly signal?: { readonly aborted: boolean };
}

const TICK_MS = 10;

/** Plays sound through a connector, a tick at a time. */
export async function play(
  connector: AudioConnector,
  sound: { readonly format: PcmFormat; readonly frames: Uint8Array },
  pacing: Pacing = {},
): Promise<void> {
  const size = frameBytes(sound.format);
  const output = connector.openOutput("testkit-out", sound.format);
  try {
    await tick(sound.format, Math.floor(sound.frames.length / size), pacing, (start, end) =>
      output.write(sound.frames.subarray(start * size, end * size)),
    );
  } finally {
    output.close();
  }
}

/** Records from a connector, a tick at a time. `durationMs` may be `Infinity`. */
export async function record(
  connector: AudioConnector,
  what: { readonly format: PcmFormat; readonly durationMs: number; readonly onFrames: (frames: Uint8Array) => void },
  pacing: Pacing = {},
): Promise<void> {
  const { format, durationMs, onFrames } = what;
  const input = connector.openInput("testkit-in", format);
  try {
    await tick(format, Math.round((durationMs * format.rateHz) / 1000), pacing, (start, end) => {
      const frames = new Uint8Array((end - start) * frameBytes(format));
      input.read(frames);
      onFrames(frames);
    });
  } finally {
    input.close();
  }
}

async function tick(
  { rateHz }: PcmFormat,
  frameCount: number,
  { waitUntil, signal }: Pacing,
  move: (startFrame: number, endFrame: number) => void,
): Promise<void> {
  const framesPerTick = Math.round((TICK_MS * rateHz) / 1000);
  for (let start = 0; start < frameCount && !signal?.aborted; start += framesPerTick) {
    const end = Math.min(frameCount, start + framesPerTick);
    await waitUntil?.((1000 * end) / rateHz);
    move(start, end);
  }
}
