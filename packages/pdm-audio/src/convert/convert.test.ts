import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasTools, runProcess } from "../../../../test/support/index.js";
import { SAMPLE_BYTES } from "../format.js";
import {
  convertPcm,
  decodeSamples,
  encodeSamples,
  fillSilence,
  type PcmFormat,
  type SampleEncoding,
} from "../index.js";
import { firstChannel, sine } from "../testing.js";
import { Resampler } from "./resampler.js";

const encodings = Object.keys(SAMPLE_BYTES) as SampleEncoding[];
const seeded = { seed: 4, numRuns: 60 };

describe.skipIf(!hasTools({ sox: "sox" }))("beside sox", () => {
  const kinds = { s: "signed", u: "unsigned", f: "float" } as Record<string, string>;
  function soxFormat(encoding: string) {
    const law = { alaw: "a-law", mulaw: "mu-law" }[encoding];
    const bits = law ? "8" : String(parseInt(encoding.slice(1)));
    return [
      "-t",
      "raw",
      "-r",
      "8000",
      "-c",
      "1",
      "-e",
      law ?? kinds[encoding[0]],
      "-b",
      bits,
      encoding.endsWith("be") ? "-B" : "-L",
      "-",
    ];
  }
  async function sox(input: Uint8Array, from: string, to: string) {
    return new Uint8Array(
      (await runProcess("sox", ["-D", ...soxFormat(from), ...soxFormat(to)], { input })).stdoutBytes,
    );
  }

  test.each(encodings.filter((name) => !name.includes("_")))("%s is written and read as sox does", async (encoding) => {
    const ramp = Float64Array.from({ length: 8192 }, (_, index) => (index - 4096) / 4096);
    const theirs = await sox(encodeSamples(ramp, "s32le"), "s32le", encoding);
    const decoded = decodeSamples(await sox(theirs, encoding, "s32le"), "s32le");
    expect(decodeSamples(theirs, encoding)).toEqual(decoded);
    // On the border between two G.711 steps either is right, so the comparison is of values that the law holds.
    expect(decodeSamples(encodeSamples(decoded, encoding), encoding)).toEqual(decoded);
    if (!encoding.endsWith("law")) expect(encodeSamples(ramp, encoding)).toEqual(theirs);
  });
});

test("24 bits in four bytes ignore the top byte", () => {
  expect([...decodeSamples(Uint8Array.of(0, 0, 0xc0, 0x12), "s24_32le")]).toEqual([-0.5]);
  expect([...encodeSamples([0.5], "u24_32be")]).toEqual([0, 0xc0, 0, 0]);
});

test("loud samples clip, and NaN is silence", () => {
  expect([...encodeSamples([2, -2], "s16be")]).toEqual([0x7f, 0xff, 0x80, 0]);
  expect([...decodeSamples(encodeSamples([NaN], "f32le"), "f32le")]).toEqual([0]);
});

test.each([
  ["u8", [0x80, 0x80]],
  ["u16be", [0x80, 0]],
  ["mulaw", [0xff, 0xff]],
  ["alaw", [0xd5, 0xd5]],
] as const)("silence in %s", (encoding, expected) => {
  const bytes = new Uint8Array(2);
  fillSilence(bytes, encoding);
  expect([...bytes]).toEqual(expected);
});

describe("speakers", () => {
  function remap(frame: number[], from: Partial<PcmFormat>, to: Partial<PcmFormat>) {
    const base = { encoding: "f64le", rateHz: 48_000, channels: frame.length } as const;
    const converted = convertPcm(encodeSamples(frame, "f64le"), { ...base, ...from }, { ...base, ...to });
    return [...decodeSamples(converted, "f64le")].map((sample) => Number(sample.toFixed(3)));
  }

  test("mono and stereo keep their level", () => {
    expect(remap([0.5], {}, { channels: 2 })).toEqual([0.5, 0.5]);
    expect(remap([0.5, 0.25], {}, { channels: 1 })).toEqual([0.375]);
  });

  test("ALSA's order becomes WAV's", () => {
    const channelMap = ["FL", "FR", "RL", "RR", "FC", "LFE"] as const;
    expect(remap([1, 2, 3, 4, 5, 6], { channelMap }, {})).toEqual([1, 2, 5, 6, 3, 4]);
  });

  test("7.1 folds to stereo on the right sides without clipping", () => {
    expect(remap([1, 1, 1, 1, 1, 1, 1, 1], {}, { channels: 2 })).toEqual([1, 1]);
    expect(remap([0, 0, 0, 1, 0, 0, 1, 0], {}, { channels: 2 })).toEqual([0.227, 0]);
    expect(remap([1, 2], {}, { channels: 6 })).toEqual([1, 2, 0, 0, 0, 0]);
  });
});

describe("resampling", () => {
  const at = (rateHz: number): PcmFormat => ({ encoding: "f64le", rateHz, channels: 1 });
  function errorDb(
    fromHz: number,
    toHz: number,
    hz: number,
    expected = firstChannel(sine(at(toHz), hz, toHz / 10), at(toHz)),
  ) {
    const actual = firstChannel(convertPcm(sine(at(fromHz), hz, fromHz / 10), at(fromHz), at(toHz)), at(toHz));
    expect(actual.length - expected.length).toBeOneOf([0, 1]);
    const errors = actual.map((sample, index) => Math.abs(sample - expected[index])).subarray(400, -400);
    return 20 * Math.log10(Math.max(...errors) / 0.5);
  }

  test.each([
    [44_100, 48_000, 100],
    [44_100, 48_000, 18_000],
    [48_000, 44_100, 18_000],
    [22_220, 48_010, 9_000],
    [192_000, 44_100, 18_000],
  ])("%i to %i Hz is within -90 dB of the ideal %i Hz, and not delayed", (fromHz, toHz, hz) => {
    expect(errorDb(fromHz, toHz, hz)).toBeLessThan(-90);
  });

  test("what the lower rate cannot carry does not fold back", () => {
    expect(errorDb(96_000, 44_100, 26_000, new Float64Array(4410))).toBeLessThan(-90);
  });

  test("the result does not depend on how the input is cut", () => {
    const rate = fc.constantFrom(8000, 11_025, 44_100, 48_000);
    fc.assert(
      fc.property(rate, rate, fc.array(fc.nat(90), { maxLength: 12 }), (fromHz, toHz, sizes) => {
        const pieces = sizes.map((size) =>
          Float64Array.from({ length: 3 * size }, (_, index) => Math.sin(index + size)),
        );
        const run = (inputs: Float64Array[]) => {
          const resampler = new Resampler(3, fromHz, toHz);
          return [...inputs.flatMap((input) => [...resampler.process(input)]), ...resampler.flush()];
        };
        expect(run(pieces)).toEqual(run([Float64Array.from(pieces.flatMap((piece) => [...piece]))]));
      }),
      seeded,
    );
  });
});

test("any bytes convert between any formats to finite samples of the right length", () => {
  const format = fc.record({
    encoding: fc.constantFrom(...encodings),
    rateHz: fc.constantFrom(1000, 8000, 44_100, 384_000),
    channels: fc.integer({ min: 1, max: 8 }),
  });
  fc.assert(
    fc.property(format, format, fc.uint8Array({ maxLength: 200, size: "max" }), (from, to, bytes) => {
      const frameCount = Math.floor(bytes.length / SAMPLE_BYTES[from.encoding] / from.channels);
      const samples = decodeSamples(convertPcm(bytes, from, to), to.encoding);
      expect(samples.length / to.channels).toBe(Math.ceil((frameCount * to.rateHz) / from.rateHz));
      expect(samples.every(Number.isFinite)).toBe(true);
    }),
    seeded,
  );
});
