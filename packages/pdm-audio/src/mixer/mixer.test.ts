import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { AudioMixer, convertPcm, type HostAudio, type PcmFormat } from "../index.js";
import { memoryBackend, sine, STEREO } from "../testing.js";

const pcm = (...samples: number[]) => new Uint8Array(Int16Array.from(samples).buffer);

function mixerWith(...backends: HostAudio[]) {
  const errors: string[] = [];
  const mixer = new AudioMixer({ onError: (error) => errors.push(error.message) });
  return { mixer, errors, attachments: backends.map((backend) => mixer.attach(backend)) };
}

test("equal formats pass untouched both ways, even NaNs and µ-law's second zero", () => {
  const bytes = fc.uint8Array({ minLength: 64, maxLength: 64 });
  fc.assert(
    fc.property(fc.constantFrom("f32le", "mulaw", "s24_32be", "s16le"), bytes, (encoding, random) => {
      const input = Uint8Array.of(0x7f, 0x7f, 0xff, 0x7f, ...random.subarray(4));
      const backend = memoryBackend({ input });
      const { mixer } = mixerWith(backend);
      mixer.openOutput("out", { ...STEREO, encoding }).write(input);
      const recorded = new Uint8Array(64);
      mixer.openInput("in", { ...STEREO, encoding }).read(recorded);
      expect([backend.heard(), recorded]).toEqual([input, input]);
    }),
    { seed: 4, numRuns: 20 },
  );
});

test("each backend gets the format that it chose, to the last frame", () => {
  const format: PcmFormat = { encoding: "s24be", rateHz: 44_100, channels: 1 };
  const [same, other] = [memoryBackend(), memoryBackend({ format })];
  const output = mixerWith(same, other).mixer.openOutput("out", STEREO);
  const tone = sine(STEREO, 997, 1000);
  output.write(tone.subarray(0, 404));
  output.write(tone.subarray(404));
  output.close();
  expect(same.heard()).toEqual(tone);
  expect(other.heard()).toEqual(convertPcm(tone, STEREO, format));
  expect(same.openStreams + other.openStreams).toBe(0);
});

test("a resampled recording is the same in reads of any size", () => {
  const format = { ...STEREO, rateHz: 44_100 };
  const tone = sine(format, 997, 2000);
  const input = mixerWith(memoryBackend({ format, input: tone })).mixer.openInput("in", STEREO);
  const recorded = new Uint8Array(4000);
  for (const [start, end] of [
    [0, 4],
    [4, 4],
    [4, 1000],
    [1000, 4000],
  ])
    input.read(recorded.subarray(start, end));
  expect(recorded).toEqual(convertPcm(tone, format, STEREO).subarray(0, 4000));
});

test("volume and mute apply per channel, under the mixer's own", () => {
  const backend = memoryBackend({ input: pcm(1000, 1000) });
  const { mixer } = mixerWith(backend);
  const output = mixer.openOutput("out", STEREO);
  for (const volume of [{ gain: [0.5, 1] }, { muted: true }, { gain: 100 }, { gain: NaN }, {}]) {
    output.setVolume(volume);
    output.write(pcm(1000, -1000));
  }
  mixer.setVolume("output", { gain: 0.1 });
  output.write(pcm(1000, -1000));
  expect(backend.heard()).toEqual(pcm(500, -1000, 0, 0, 32767, -32768, 0, 0, 1000, -1000, 100, -100));

  const input = mixer.openInput("in", STEREO);
  const recorded = pcm(7, 7);
  input.setVolume({ gain: [0.25, 0.5] });
  input.read(recorded);
  expect(recorded).toEqual(pcm(250, 500));
});

describe("several streams", () => {
  test("are summed frame by frame into one host stream", () => {
    const backend = memoryBackend();
    const { mixer } = mixerWith(backend);
    const [first, second] = [mixer.openOutput("a", STEREO), mixer.openOutput("b", { ...STEREO, channels: 1 })];
    first.write(pcm(1, 2, 3, 4, 5, 6));
    second.write(pcm(10));
    first.close();
    second.write(pcm(20, 30, 40));
    expect(backend.openStreams).toBe(1);
    expect(mixer.streams()).toMatchObject([{ name: "b", direction: "output", frames: 4 }]);
    expect(backend.heard()).toEqual(pcm(11, 12, 23, 24, 35, 36, 40, 40));
  });

  test("one that writes nothing does not hold up another", () => {
    const backend = memoryBackend();
    const { mixer } = mixerWith(backend);
    mixer.openOutput("idle", STEREO);
    const output = mixer.openOutput("busy", STEREO);
    for (let tick = 0; tick < 10; tick++) output.write(sine(STEREO, 997, 480, 480 * tick));
    expect(backend.heard()).toEqual(sine(STEREO, 997, 4800));
  });

  test("each records the sum of all inputs", () => {
    const { mixer } = mixerWith(memoryBackend({ input: pcm(1, 2) }), memoryBackend({ input: pcm(10, 20) }));
    for (const input of [mixer.openInput("a", STEREO), mixer.openInput("b", STEREO)]) {
      const recorded = pcm(7, 7, 7, 7);
      input.read(recorded);
      expect(recorded).toEqual(pcm(11, 22, 0, 0));
    }
  });
});

test("a backend hears just what is played while it is attached", () => {
  const backend = memoryBackend();
  const mixer = new AudioMixer();
  const output = mixer.openOutput("out", STEREO);
  output.write(pcm(1, 1));
  const attachment = mixer.attach(backend);
  output.write(pcm(2, 2, 9));
  attachment.detach();
  attachment.detach();
  output.write(pcm(3, 3));
  expect(backend.heard()).toEqual(pcm(2, 2));
  expect(backend.openStreams).toBe(0);
  expect(attachment.statistics().output.frames).toBe(1);
});

test("with no input, or after closing, a recording is silence", () => {
  const { mixer } = mixerWith();
  mixer.attach(memoryBackend({ input: Uint8Array.of(1, 2) }), { input: false });
  const input = mixer.openInput("in", { ...STEREO, encoding: "u8" });
  for (const recorded of [Uint8Array.of(7, 7), Uint8Array.of(7, 7)]) {
    input.read(recorded);
    expect([...recorded]).toEqual([0x80, 0x80]);
    input.close();
  }
});

describe("a broken backend", () => {
  const boom = () => {
    throw new Error("boom");
  };
  const stream = { format: STEREO, write() {}, read() {}, close() {} };
  test.each<[string, () => unknown]>([
    ["throws on opening", boom],
    ["returns nothing", () => undefined],
    ["picks no valid format", () => ({ ...stream, format: { ...STEREO, rateHz: 0 } })],
    ["throws on each transfer", () => ({ ...stream, write: boom, read: boom, close: boom })],
    ["rejects", () => ({ ...stream, write: async () => boom(), close: async () => boom() })],
    ["reports nonsense", () => ({ ...stream, queuedFrames: () => NaN })],
    ["throws on closing", () => ({ ...stream, close: boom })],
  ])("that %s disturbs nobody, and is reported once in each direction", async (_, open) => {
    const good = memoryBackend({ input: pcm(5, 6) });
    const { mixer, errors } = mixerWith({ name: "bad", openOutput: open, openInput: open } as HostAudio, good);
    const [output, input] = [mixer.openOutput("out", STEREO), mixer.openInput("in", STEREO)];
    const recorded = pcm(0, 0);
    output.write(pcm(1, 2));
    await Promise.resolve();
    output.write(pcm(3, 4));
    input.read(recorded);
    output.close();
    input.close();
    await Promise.resolve();
    expect([good.heard(), recorded]).toEqual([pcm(1, 2, 3, 4), pcm(5, 6)]);
    expect(errors.toSorted()).toEqual(
      [/^The input of .*"bad" failed/, /^The output of/].map((text) => expect.stringMatching(text)),
    );
  });

  test("is tried again when its devices change", () => {
    const inner = memoryBackend();
    let plugged = false;
    let notify = () => {};
    const changed: string[] = [];
    const mixer = new AudioMixer({ onDevicesChanged: ({ name }) => changed.push(name) });
    mixer.attach({
      name: "usb",
      openOutput: (request) => (plugged ? inner.openOutput(request) : boom()),
      watchDevices: (onChange) => ((notify = onChange), () => {}),
    });
    const output = mixer.openOutput("out", STEREO);
    output.write(pcm(1, 1));
    plugged = true;
    notify();
    output.write(pcm(2, 2));
    expect([inner.heard(), changed]).toEqual([pcm(2, 2), ["usb"]]);
  });

  test("may detach itself in the middle of a write", () => {
    const good = memoryBackend();
    const leaving: HostAudio = {
      name: "leaving",
      openOutput: () => ({ ...stream, write: () => attachments[0].detach() }),
    };
    const { mixer, attachments, errors } = mixerWith(leaving, good);
    mixer.openOutput("out", STEREO).write(pcm(1, 2));
    expect([good.heard(), errors]).toEqual([pcm(1, 2), []]);
  });
});

test("formats and buffer sizes out of range are refused by name", () => {
  const mixer = new AudioMixer();
  expect(() => mixer.openOutput("out", { ...STEREO, channels: 9 })).toThrow("1 to 8 channels, not 9");
  expect(() => mixer.openInput("in", { ...STEREO, encoding: "toString" as never })).toThrow('"toString" is not');
  expect(() => mixer.openOutput("out", { ...STEREO, channelMap: ["FL"] })).toThrow("channel map");
  expect(() => mixer.attach(memoryBackend(), { output: { bufferMs: 50 } })).toThrow("a buffer of 50 ms");
});
