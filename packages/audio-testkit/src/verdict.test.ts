import { convertPcm, decodeSamples, encodeSamples, type PcmFormat } from "@vm/pdm-audio";
import { checkHostAudio } from "@vm/pdm-audio/conformance";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  createTestKitBackend,
  drawVerdict,
  identifyTone,
  renderTone,
  testTone,
  verifyTone,
  type Tone,
} from "./index.js";

const format: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const tone = testTone(2, 500);
const clean = renderTone(tone, format).frames;
const part = (fromMs: number, toMs = 500, frames = clean) => frames.subarray(192 * fromMs, 192 * toMs);
const silence = (ms: number) => new Uint8Array(192 * ms);
const changed = (change: Partial<Tone>) => renderTone({ ...tone, ...change }, format).frames;
const mapped = (map: (sample: number, index: number) => number) =>
  encodeSamples(decodeSamples(clean, "s16le").map(map), "s16le");
const judge = (pieces: Uint8Array[], expected = tone) =>
  verifyTone({ format, frames: Buffer.concat(pieces) }, expected);

test.each<[string, Uint8Array[], string[]]>([
  ["silence around it", [silence(300), clean, silence(40)], []],
  ["5 ms blanked", [part(0, 200), silence(5), part(205)], ["gap"]],
  ["5 ms inserted", [part(0, 200), silence(5), part(200)], ["gap", "length"]],
  ["a period played twice", [part(0, 210), part(200)], ["repeat", "length"]],
  ["a stale period", [part(0, 200), part(190, 200), part(210)], ["repeat", "click"]],
  ["a period lost", [part(0, 200), part(210)], ["skip", "length"]],
  ["its end cut off", [part(0, 480)], ["length"]],
  ["swapped channels", [changed({ frequenciesHz: [1499, 997] })], ["channels", "channels"]],
  ["half a percent of pitch", [changed({ frequenciesHz: [1002, 1499] })], ["frequency"]],
  ["3 dB less", [changed({ level: 0.35 })], ["level", "level"]],
  ["a dead channel", [mapped((sample, index) => (index & 1 ? 0 : sample))], ["silence"]],
  ["one wrong sample", [mapped((sample, index) => (index === 9000 ? sample + 0.1 : sample))], ["click"]],
  ["nothing", [silence(500)], ["silence"]],
])("a tone with %s", (_, pieces, kinds) => {
  const verdict = judge(pieces);
  expect(verdict.problems.map(({ kind }) => kind)).toEqual(kinds);
  expect(verdict.passed).toBe(kinds.length === 0);
});

test("clipping is distortion", () => {
  expect(judge([mapped((sample) => Math.min(sample, 0.42))]).problems.map(({ kind }) => kind)).toContain("noise");
});

test("a repeat of whole cycles shows in the length", () => {
  const round = { ...tone, frequenciesHz: [1000] };
  const frames = changed(round);
  expect(judge([part(0, 210, frames), part(200, 500, frames)], round).problems).toMatchObject([{ kind: "length" }]);
});

test("a gap is placed, measured and drawn", () => {
  const recording = { format, frames: Buffer.concat([silence(100), part(0, 200), silence(5), part(205)]) };
  const verdict = verifyTone(recording, tone);
  expect(verdict.problems[0].message).toBe("A gap of 5.0 ms at 300.0 ms.");
  const picture = drawVerdict(recording, verdict);
  expect(picture).toContain('<path d="M450.0 0V180" stroke="#d00000"');
  expect(picture).not.toContain("NaN");
});

test("any clean tone passes after any conversion, and fails with a gap", () => {
  const anyFormat = fc.record({
    encoding: fc.constantFrom("u8", "s16le", "alaw", "mulaw", "f32be"),
    rateHz: fc.constantFrom(8000, 22_050, 44_100, 48_000),
    channels: fc.constant(1),
  });
  fc.assert(
    fc.property(anyFormat, anyFormat, fc.integer({ min: 100, max: 3400 }), (from, to, hz) => {
      const expected = { frequenciesHz: [hz], level: 0.5, durationMs: 300 };
      const frames = convertPcm(renderTone(expected, from).frames, from, to);
      expect(verifyTone({ format: to, frames }, expected).problems).toEqual([]);
      expect(identifyTone({ format: to, frames })?.frequenciesHz[0]).toBeCloseTo(hz, 0);
      const samples = decodeSamples(frames, to.encoding).fill(0, to.rateHz * 0.1, to.rateHz * 0.105);
      const { problems } = verifyTone({ format: to, frames: encodeSamples(samples, to.encoding) }, expected);
      expect(problems.map(({ kind }) => kind)).toContain("gap");
    }),
    { seed: 4, numRuns: 40 },
  );
});

test("random bytes fail, and can be drawn", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 2000, size: "max" }), (frames) => {
      const verdict = verifyTone({ format, frames }, tone);
      return !verdict.passed && !drawVerdict({ format, frames }, verdict).includes("NaN");
    }),
    { seed: 4, numRuns: 40 },
  );
});

test("the test-kit backend conforms", () => checkHostAudio(createTestKitBackend));
