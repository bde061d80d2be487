import { readFileSync } from "node:fs";
import { join } from "node:path";
import { convertPcm, decodeSamples, encodeSamples, frameBytes, type PcmFormat } from "@vm/pdm-audio";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasTools, runProcess, temporaryDirectory } from "../../../test/support/index.js";
import { decodeWav, encodeWav, WavError } from "./index.js";
import { wavHeader } from "./writer.js";

const STEREO: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const folder = temporaryDirectory();
const shell = async (script: string) => {
  const result = await runProcess("sh", ["-ec", script], { cwd: folder });
  expect(result.status, result.stderr).toBe(0);
  return result;
};

describe.skipIf(!hasTools({ sox: "sox", ffmpeg: "ffmpeg" }))("other programs", () => {
  const sox = (flags: string, output = "x.wav") =>
    `sox -n -r 44100 ${flags} ${output} synth 0.0101 sine 997 sine 500 vol 0.5`;
  const ffmpeg = (flags: string) => `ffmpeg -v error -y -f lavfi -i sine=997:d=0.01 -metadata title=odd ${flags}`;

  test.each([
    ["u8", sox("-b 8 -c 1")],
    ["s16le", sox("-b 16 -c 2")],
    ["s16be", sox("-b 16 -c 2 -B")],
    ["s24le", sox("-b 24 -c 6")],
    ["s32le", sox("-b 32 -c 2")],
    ["f32le", sox("-e float -b 32 -c 2")],
    ["alaw", sox("-e a-law -c 1")],
    ["mulaw", sox("-e mu-law -c 2")],
    ["s16le", `${sox("-b 16 -c 2 -t raw", "-")} | sox -t raw -r 44100 -e signed -b 16 -c 2 - -t wav - | cat >x.wav`],
    ["s24le", ffmpeg("-c pcm_s24le -write_bext 1 x.wav")],
    ["f64le", ffmpeg("-c pcm_f64le -ac 8 x.wav")],
    ["s16le", ffmpeg("-rf64 always x.wav")],
    ["s16le", ffmpeg("-f wav - | cat >x.wav")],
  ])("%s from %s is read as ffmpeg or sox reads it", async (encoding, command) => {
    const reader = command.startsWith("sox") ? "sox x.wav -t f64 -L -" : "ffmpeg -v error -i x.wav -f f64le -";
    const { stdoutBytes } = await shell(`${command}; ${reader}`);
    const { format, frames } = decodeWav(readFileSync(join(folder, "x.wav")));
    expect(format).toMatchObject({ encoding, rateHz: 44_100 });
    const expected = decodeSamples(stdoutBytes, "f64le");
    expect(expected.length).toBeGreaterThan(400);
    expect([...decodeSamples(frames, format.encoding)]).toEqual([...expected].map((x) => expect.closeTo(x, 8)));
  });

  test.each([
    ["IMA ADPCM", sox("-e ima-adpcm")],
    ["Microsoft ADPCM", sox("-e ms-adpcm")],
    ["an AIFF file", sox("-t aiff")],
    ["a FLAC file", sox("-b 16 -t flac")],
    ["1 to 8 channels, not 10", sox("-c 10")],
  ])("%s is refused by name", async (name, command) => {
    await shell(command);
    expect(() => decodeWav(readFileSync(join(folder, "x.wav")))).toThrow(name);
  });

  test.each<Partial<PcmFormat>>([
    { encoding: "s8", channels: 1 },
    { encoding: "u16be" },
    { encoding: "s24_32le", channels: 6 },
    { encoding: "f32be" },
    { encoding: "mulaw", channels: 1 },
  ])("sox reads our %j without a warning", async (partial) => {
    const format = { ...STEREO, ...partial };
    const frames = encodeSamples(
      Array.from({ length: 7 * format.channels }, (_, index) => (index - 3) / 64),
      format.encoding,
    );
    const result = await runProcess("sox", "-t wav - -t f64 -L -".split(" "), { input: encodeWav(frames, format) });
    expect(result.stderr).toBe("");
    expect(decodeSamples(result.stdoutBytes, "f64le")).toEqual(decodeSamples(frames, format.encoding));
  });
});

test("chunks after the sound, as Audacity adds them, are not sound", () => {
  const frames = Uint8Array.of(1, 2, 3, 4);
  const file = Buffer.concat([encodeWav(frames, STEREO), Buffer.from("LIST\x04\0\0\0INFOid3 \x01\0\0\0x\0")]);
  file.writeUInt32LE(file.length - 8, 4);
  expect([...decodeWav(file).frames]).toEqual([...frames]);
});

test("a header that was never finished, or says 4 GiB and more, means all that follows", () => {
  for (const claimed of [0, 2 ** 32 + 4]) {
    expect(decodeWav(Uint8Array.of(...wavHeader(STEREO, claimed), 1, 2, 3, 4, 5, 6, 7, 8, 9)).frames.length).toBe(8);
  }
});

test("the speakers survive a round trip", () => {
  const format: PcmFormat = { ...STEREO, channels: 6, channelMap: ["FL", "FR", "SL", "SR", "FC", "LFE"] };
  const frames = Uint8Array.from({ length: 24 }, (_, index) => index);
  const read = decodeWav(encodeWav(frames, format));
  expect(read.format.channelMap).toEqual(["FL", "FR", "FC", "LFE", "SL", "SR"]);
  expect(convertPcm(read.frames, read.format, format)).toEqual(frames);
});

test("a damaged file gives whole frames or a WavError", () => {
  const damage = fc.array(fc.tuple(fc.nat(79), fc.oneof(fc.nat(255), fc.constantFrom(0, 255))), { maxLength: 4 });
  fc.assert(
    fc.property(fc.constantFrom(2, 6), damage, fc.nat(110), (channels, changes, length) => {
      const file = encodeWav(new Uint8Array(48), { ...STEREO, channels });
      for (const [offset, value] of changes) file[offset] = value;
      try {
        const { format, frames } = decodeWav(file.subarray(0, length));
        return frames.length % frameBytes(format) === 0;
      } catch (error) {
        return error instanceof WavError;
      }
    }),
    { seed: 4, numRuns: 2000 },
  );
});
