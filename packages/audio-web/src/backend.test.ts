import { AudioMixer, decodeSamples, encodeSamples } from "@vm/pdm-audio";
import { checkHostAudio } from "@vm/pdm-audio/conformance";
import { expect, onTestFinished, test, vi } from "vitest";
import { WORKLET_SOURCE } from "./browser/worklet.js";
import { createWebAudio } from "./index.js";

const format = { encoding: "f32le", rateHz: 48_000, channels: 2 } as const;

/** The real worklet, with the test as its page and its audio thread. */
function connect() {
  const [worklet, page] = [new MessageChannel(), new MessageChannel()];
  const port = { onmessage: (_: { data: object }) => {} };
  let processor: { process(inputs: Float32Array[][], outputs: Float32Array[][]): void };
  const Base = class {
    port = port;
  };
  new Function("AudioWorkletProcessor", "registerProcessor", WORKLET_SOURCE)(
    Base,
    (_: string, Processor: new () => typeof processor) => (processor = new Processor()),
  );
  const tellWorklet = (data: object) => port.onmessage({ data });
  tellWorklet({ backend: worklet.port1, running: true });
  page.port1.onmessage = ({ data }) => tellWorklet({ recording: data.enabled });
  page.port1.postMessage({ kind: "devices", devices: [] });
  const backend = createWebAudio({ rateHz: format.rateHz, ports: [worklet.port2, page.port2] });
  onTestFinished(() => backend.close?.());
  function render() {
    const block = () => [new Float32Array(128), new Float32Array(128)];
    const output = block();
    processor.process([block()], [output]);
    return output;
  }
  return { backend, render, tellWorklet, tellBackend: (message: object) => page.port1.postMessage(message) };
}

const request = { format, buffering: { preBufferMs: 100, bufferMs: 300, periodMs: 10 } };

test("it conforms", () =>
  checkHostAudio(() => {
    const { backend, render } = connect();
    const timer = setInterval(() => Array.from({ length: 4 }, render), 10);
    onTestFinished(() => clearInterval(timer));
    return backend;
  }));

test("frames are played once, and silence follows", async () => {
  const { backend, render } = connect();
  backend.openOutput!(request).write(encodeSamples([0.5, -0.5, 0.25, -0.25], "f32le"));
  const [left, right] = await vi.waitUntil(() => [render()].find(([plane]) => plane[0] !== 0));
  expect([...left.subarray(0, 3), ...right.subarray(0, 3)]).toEqual([0.5, 0.25, 0, -0.5, -0.25, 0]);
  expect(render()[0].every((sample) => sample === 0)).toBe(true);
});

test("sound for a suspended context is dropped, not kept for later", async () => {
  const { backend, render, tellWorklet } = connect();
  tellWorklet({ running: false });
  const output = backend.openOutput!(request);
  output.write(encodeSamples([0.5, 0.5], "f32le"));
  await expect.poll(() => output.queuedFrames!()).toBe(0);
  tellWorklet({ running: true });
  expect(render()[0][0]).toBe(0);
});

test("a refused microphone is reported and gives silence, and new devices are announced", async () => {
  const { backend, tellBackend } = connect();
  const [onError, onDevicesChanged] = [vi.fn(), vi.fn()];
  const mixer = new AudioMixer({ onError, onDevicesChanged });
  mixer.attach(backend);
  const input = mixer.openInput("in", format);
  tellBackend({ kind: "microphoneFailed", reason: "Permission denied" });
  const frames = encodeSamples([1, 1], "f32le");
  await vi.waitUntil(() => (input.read(frames), onError.mock.calls.length > 0));
  expect(onError.mock.calls[0][0].message).toContain("no microphone: Permission denied");
  expect([...decodeSamples(frames, "f32le")]).toEqual([0, 0]);

  const devices = [{ id: "usb", name: "Headset", direction: "input", isDefault: true }];
  tellBackend({ kind: "devices", devices });
  await expect.poll(() => onDevicesChanged.mock.calls.length).toBe(1);
  expect(await backend.listDevices!()).toEqual(devices);
});
