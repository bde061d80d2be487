import { expect, test } from "vitest";
import { AudioMixer } from "../index.js";
import { ClockedDevice, firstChannel, sine, STEREO, worstBreak } from "../testing.js";

const TICK_FRAMES = 480;

function playing(device: ClockedDevice) {
  const mixer = new AudioMixer();
  const attachment = mixer.attach(device, { output: { preBufferMs: 50 } });
  const output = mixer.openOutput("out", STEREO);
  let position = 0;
  function run(ms: number, deviceRuns = true) {
    for (let tick = 0; tick < ms / 10; tick++, position += TICK_FRAMES) {
      if (deviceRuns) device.advance(10);
      output.write(sine(STEREO, 997, TICK_FRAMES, position));
    }
  }
  return { run, output, statistics: () => attachment.statistics().output };
}

test("inside the band a clocked backend gets the very bytes, after its pre-buffer", () => {
  const device = new ClockedDevice(1.001);
  const { run, output } = playing(device);
  run(40);
  expect(device.chunks).toEqual([]);
  run(1960);
  expect(output.latencyFrames / 48).toBeCloseTo(50, -1.4);
  output.close();
  expect(Buffer.concat(device.chunks).equals(sine(STEREO, 997, 96_000))).toBe(true);
});

test("a sound shorter than the pre-buffer is played on closing", () => {
  const device = new ClockedDevice(1);
  const { run, output } = playing(device);
  run(20);
  output.close();
  expect(device.queued).toBe(960);
});

test.each([1.002, 0.998])("output to a clock at %f times the guest's is steered without a click", (speed) => {
  const device = new ClockedDevice(speed);
  const { run, statistics } = playing(device);
  run(32_000);
  expect(device.dropouts).toBe(0);
  expect(statistics()).toMatchObject({ underruns: 0, droppedFrames: 0 });
  expect(statistics().correctionPpm / 1e6).toBeCloseTo(1 - speed, 3);
  expect(worstBreak(firstChannel(Buffer.concat(device.chunks), STEREO), 997 / 48_000)).toBeLessThan(0.0005);
});

test.each([1.002, 0.998])("input from a clock at %f times the guest's is steered without a click", (speed) => {
  const device = new ClockedDevice(speed);
  const mixer = new AudioMixer();
  const attachment = mixer.attach(device, { input: { preBufferMs: 50 } });
  const input = mixer.openInput("in", STEREO);
  const recorded = new Uint8Array(3200 * TICK_FRAMES * 4);
  for (let offset = 0; offset < recorded.length; offset += TICK_FRAMES * 4) {
    device.advance(10);
    input.read(recorded.subarray(offset, offset + TICK_FRAMES * 4));
  }
  expect(attachment.statistics().input).toMatchObject({ underruns: 0, droppedFrames: 0, failures: 0 });
  expect(attachment.statistics().input.correctionPpm / 1e6).toBeCloseTo(speed - 1, 3);
  expect(worstBreak(firstChannel(recorded, STEREO).subarray(4800), 997 / 48_000)).toBeLessThan(0.0005);
});

test("a stalled backend's queue is bounded, and its latency returns", () => {
  const device = new ClockedDevice(1);
  const { run, statistics } = playing(device);
  run(500);
  run(2000, false);
  expect(device.queued / 48).toBeLessThanOrEqual(150);
  run(300);
  expect(statistics().latencyMs).toBeLessThan(62);
  expect(statistics().droppedFrames / 48).toBeCloseTo(2000, -2);
  expect(device.dropouts).toBe(0);
});

test("a pause of the machine repeats and loses nothing, and is followed by a new pre-buffer", () => {
  const device = new ClockedDevice(1);
  const { run, output, statistics } = playing(device);
  run(500);
  device.advance(5000);
  run(40);
  expect(device.queued).toBe(0);
  run(460);
  output.close();
  expect(statistics().underruns).toBe(1);
  expect(Buffer.concat(device.chunks).equals(sine(STEREO, 997, 48_000))).toBe(true);
});

test("a microphone that runs dry gives silence, and what piled up in a pause is dropped", () => {
  const device = new ClockedDevice(1);
  const mixer = new AudioMixer();
  const attachment = mixer.attach(device);
  const input = mixer.openInput("in", STEREO);
  const tick = new Uint8Array(TICK_FRAMES * 4);
  device.advance(1000);
  const captured = device.captured;
  input.read(tick);
  expect(tick).toEqual(sine(STEREO, 997, TICK_FRAMES, captured - 4800));
  for (let count = 0; count < 10; count++) input.read(tick);
  expect(tick.every((byte) => byte === 0)).toBe(true);
  expect(attachment.statistics().input.underruns).toBe(1);
});
