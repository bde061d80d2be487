// The resampler's quality and speed beside sox, ten minutes of virtual time against clocks that are 0.1% off, and
// what Xen's card costs the host beside virtio's. VM_BENCH_SECONDS sets how long each card plays.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { AudioMixer, convertPcm, encodeSamples, type PcmFormat } from "../packages/pdm-audio/src/index.js";
import { ClockedDevice, firstChannel, sine, STEREO } from "../packages/pdm-audio/src/testing.js";
import { measureNoiseDb } from "../packages/audio-testkit/src/measure.js";
import { hasTools, referenceGuest, startApp } from "../test/support/index.js";
import { benchCommandLine } from "./support/compare.js";

const TONES_HZ = [100, 997, 5000, 10_000, 14_000, 16_000, 18_000];
const SPEED_SECONDS = 60;
const DRIFT_TICKS = 60_000;
const PLAY_SECONDS = Number(process.env.VM_BENCH_SECONDS ?? 60);
/** Linux counts a process's time in hundredths of a second. */
const MS_PER_TICK = 10;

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

function processorMs(processId: number | undefined): number {
  const [user, system] = readFileSync(`/proc/${processId}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return MS_PER_TICK * (Number(user) + Number(system));
}

/** The time of all the machine's threads while Linux plays, on the host's clock. A first playback warms it up. */
async function costMsPerSecond(card: string, driver: string): Promise<number> {
  const job = `modprobe ${driver}
    until [ -e /dev/snd/pcmC0D0p ]; do usleep 100000; done
    play() { aplay -q -D hw:0 -t raw -f dat -d $1 /dev/zero || exit; }
    play ${Math.ceil(PLAY_SECONDS / 4)}; echo BEGIN; play ${PLAY_SECONDS}; echo END; read line`;
  const { kernel, initrd } = await referenceGuest("linux64", { job });
  const boot = ["--kernel", kernel, "--initrd", initrd, "--append", benchCommandLine];
  const vm = await startApp("vm-headless", [...boot, "--audio-controller", card, "--audio-driver", "null"]);
  await vm.waitFor("BEGIN");
  const beforeMs = processorMs(vm.child.pid);
  await vm.waitFor("END");
  const spentMs = processorMs(vm.child.pid) - beforeMs;
  await vm.stop();
  return spentMs / PLAY_SECONDS;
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

const xenMs = await costMsPerSecond("xen", "snd_xen_front");
const virtioMs = await costMsPerSecond("virtio", "virtio_snd");
console.log(`
| 48 kHz, stereo, from Linux | xen | virtio | Ratio |
| --- | ---: | ---: | ---: |
| Host CPU time for a second of sound, ms | ${xenMs.toFixed(1)} | ${virtioMs.toFixed(1)} | ${(xenMs / virtioMs).toFixed(2)} |
`);
target("Xen's card costs at most 1.5 times what virtio's does", xenMs <= 1.5 * virtioMs);
