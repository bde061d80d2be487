import { AudioMixer, type PcmFormat } from "@vm/pdm-audio";
import { createTestKitBackend } from "./backend.js";
import { play, record } from "./pacing.js";
import type { TestSet, ToneTest } from "./test-set.js";
import { renderTone, testTone } from "./tone.js";

const DURATION_MS = 500;
/** Time for the resampler's tail, and silence for the verdict to ignore. */
const EXTRA_RECORDING_MS = 50;
const HOST_FORMAT = { encoding: "s32le", rateHz: 48_000 } as const;
const GUEST_FORMATS: readonly PcmFormat[] = [
  { encoding: "s16le", rateHz: 48_000, channels: 2 },
  { encoding: "s16le", rateHz: 44_100, channels: 2 },
  { encoding: "u8", rateHz: 22_050, channels: 1 },
  { encoding: "mulaw", rateHz: 8_000, channels: 1 },
  { encoding: "f32be", rateHz: 96_000, channels: 6 },
];

/** Plays and records tones in several formats through the mixer, with no guest, and returns both sides' test sets. */
export async function selfTest(tag: string): Promise<{ guest: TestSet; host: TestSet }> {
  const backend = createTestKitBackend();
  const mixer = new AudioMixer();
  mixer.attach({
    ...backend,
    openOutput: (request) => backend.openOutput!({ ...request, format: { ...request.format, ...HOST_FORMAT } }),
  });
  const guest: ToneTest[] = [];
  const host: ToneTest[] = [];
  for (const format of GUEST_FORMATS) {
    const label = `${format.encoding}-${format.rateHz}hz-${format.channels}ch`;
    const tone = testTone(format.channels, DURATION_MS);

    const playing = { name: `play-${label}`, type: "play", tone } as const;
    const played = renderTone(tone, format);
    await play(mixer, played);
    guest.push({ ...playing, recording: played });
    host.push({ ...playing, recording: backend.takePlaybacks()[0] });

    const recording = { name: `record-${label}`, type: "record", tone } as const;
    const injected = renderTone(tone, { ...format, ...HOST_FORMAT });
    const heard: Uint8Array[] = [];
    backend.inject(injected);
    await record(mixer, {
      format,
      durationMs: DURATION_MS + EXTRA_RECORDING_MS,
      onFrames: (frames) => heard.push(frames),
    });
    host.push({ ...recording, recording: injected });
    guest.push({
      ...recording,
      recording: { format, frames: new Uint8Array(await new Blob(heard as BlobPart[]).arrayBuffer()) },
    });
  }
  return { guest: { tag, side: "guest", tests: guest }, host: { tag, side: "host", tests: host } };
}
