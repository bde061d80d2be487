// The resampler's quality and speed beside sox, and ten minutes of virtual time against clocks that are 0.1% off.
import { execFileSync } from "node:child_process";
import { AudioMixer, convertPcm, encodeSamples, type PcmFormat } from "../packages/pdm-audio/src/index.js";
import { ClockedDevice, firstChannel, sine, STEREO } from "../packages/pdm-audio/src/testing.js";
import { measureNoiseDb } from "../packages/audio-testkit/src/measure.js";
import { hasTools } from "../test/support/index.js";

const TONES_HZ = [100, 997, 5000, 10_000, 14_000, 16_000, 18_000];
const SPEED_SECONDS = 60;
const DRIFT_TICKS = 60_000;

type Resample = (frames: Uint8Array, from: PcmFormat) => Uint8Array;

const ours: Resample = (frames, from) => convertPcm(frames, from, { ...from, rateHz: 48_000 });
const sox: Resample = (input, { encoding }) => {
  const raw = `-t ${encoding.slice(0, 3)} -L -c 2`;
  return execFileSync("sox", `-D ${raw} -r 44100 - ${raw} -r 48000 -`.split(" "), { input, maxBuffer: 1 << 28 });
};

/** In 32 bits, so that the resampler is measured and not the rounding. */
function worstNoiseDb(resample: Resample): number {
  const format: PcmFormat = { encoding: "s32le", rateHz: 44_100, channels: 2 };
  const noiseAt = (hz: number): number =>
    measureNoiseDb(firstChannel(resample(sine(format, hz, 44_100), format), format).subarray(2000, -2000), hz / 48_000);
  return Math.max(...TONES_HZ.map(noiseAt));
}

function timesRealTime(resample: Resample): number {
  const format = { ...STEREO, rateHz: 44_100 };
  const frames = sine(format, 997, SPEED_SECONDS * format.rateHz);
  const elapsedMs = Array.from({ length: 3 }, () => {
    const startMs = performance.now();
    resample(frames, format);
    return performance.now() - startMs;
  });
  return (1000 * SPEED_SECONDS) / Math.min(...elapsedMs);
}

function drift(speed: number): { dropouts: number; latencyByMinute: number[] } {
  const device = new ClockedDevice(speed, false);
  const mixer = new AudioMixer();
  const attachment = mixer.attach(device);
  const output = mixer.openOutput("bench", STEREO);
  const tick = encodeSamples(new Float64Array(960).fill(0.25), STEREO.encoding);
  const latencyByMinute = new Array<number>(10).fill(0);
  for (let count = 0; count < DRIFT_TICKS; count++) {
    device.advance(10);
    output.write(tick);
    latencyByMinute[Math.floor((10 * count) / DRIFT_TICKS)] += output.latencyFrames / 48 / (DRIFT_TICKS / 10);
  }
  const { underruns, droppedFrames } = attachment.statistics().output;
  return { dropouts: device.dropouts + underruns + droppedFrames, latencyByMinute };
}

function target(description: string, isMet: boolean): void {
  console.log(`${isMet ? "Met" : "MISSED"}: ${description}`);
  if (!isMet) process.exitCode = 1;
}

if (!hasTools({ sox: "sox" })) process.exit(1);
const [noise, soxNoise] = [ours, sox].map(worstNoiseDb);
const [speed, soxSpeed] = [ours, sox].map(timesRealTime);
console.log(`| 44.1 to 48 kHz, stereo | Ours | sox | Ratio |
| --- | ---: | ---: | ---: |
| Worst noise and distortion up to 18 kHz, dB | ${noise.toFixed(1)} | ${soxNoise.toFixed(1)} | |
| Times real time, 16 bits | ${speed.toFixed(0)} | ${soxSpeed.toFixed(0)} | ${(speed / soxSpeed).toFixed(2)} |
`);
target("noise and distortion at least 90 dB below the tone", noise <= -90);
target("at least 100 times real time", speed >= 100);
for (const clock of [1.001, 0.999]) {
  const { dropouts, latencyByMinute } = drift(clock);
  const latencies = latencyByMinute.map((ms) => ms.toFixed(0)).join(" ");
  const isLevel = latencyByMinute.slice(2).every((ms) => Math.abs(ms - latencyByMinute[2]) < 1);
  target(`clock at ${clock}: ${dropouts} dropouts, mean latency by minute ${latencies} ms`, dropouts === 0 && isLevel);
}
