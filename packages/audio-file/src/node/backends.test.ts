import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { AudioMixer, convertPcm, type PcmFormat } from "@vm/pdm-audio";
import { checkHostAudio } from "@vm/pdm-audio/conformance";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { encodeWav } from "../index.js";
import { createWavInput, createWavOutput, readWavFile } from "./index.js";

const STEREO: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const PHONE: PcmFormat = { encoding: "u8", rateHz: 8000, channels: 1 };
/** What `seq 1 100000 | head -c 384000` prints. */
const pattern = Buffer.from(Array.from({ length: 100_000 }, (_, index) => `${index + 1}\n`).join("")).subarray(
  0,
  384_000,
);
const newPath = () => join(temporaryDirectory(), "sound.wav");

function playInto(path: string, playbacks: [PcmFormat, Uint8Array][], afterEachWrite = () => {}) {
  const mixer = new AudioMixer({ onError: (error) => expect.fail(error.message) });
  const backend = createWavOutput(path);
  mixer.attach(backend);
  for (const [format, frames] of playbacks) {
    const output = mixer.openOutput("out", format);
    for (let offset = 0; offset < frames.length; offset += 1920) {
      output.write(frames.subarray(offset, offset + 1920));
      afterEachWrite();
    }
    output.close();
  }
  backend.close?.();
  return readWavFile(path);
}

test("a playback follows a 44-byte header byte for byte, whatever silence was played before", () => {
  const path = newPath();
  playInto(path, [
    [PHONE, new Uint8Array(400).fill(0x80)],
    [STEREO, pattern],
  ]);
  expect(readFileSync(path).subarray(44).equals(pattern)).toBe(true);
});

test("later playbacks are appended in the first one's format", () => {
  const [loud, phone] = [pattern.subarray(0, 4000), pattern.subarray(0, 333)];
  const { format, frames } = playInto(newPath(), [
    [STEREO, loud],
    [PHONE, phone],
    [STEREO, loud],
  ]);
  expect(format).toEqual(STEREO);
  expect(Buffer.concat([loud, convertPcm(phone, PHONE, STEREO), loud]).equals(frames)).toBe(true);
});

test("the file is complete after every write, so a kill loses nothing", () => {
  const path = newPath();
  writeFileSync(path, pattern);
  const seen: Buffer[] = [];
  playInto(
    path,
    [
      [PHONE, pattern.subarray(0, 5)],
      [PHONE, pattern.subarray(5, 8)],
    ],
    () => seen.push(readFileSync(path)),
  );
  expect(seen).toEqual([5, 8].map((length) => Buffer.from(encodeWav(pattern.subarray(0, length), PHONE))));
  expect(playInto(path, []).frames.length).toBe(0);
});

test("every recording hears the input file from its start, then silence", () => {
  const path = newPath();
  writeFileSync(path, encodeWav(Uint8Array.of(1, 2, 3), PHONE));
  const mixer = new AudioMixer();
  mixer.attach(createWavInput(path));
  for (const heard of [new Uint8Array(6), new Uint8Array(6)]) {
    const input = mixer.openInput("in", PHONE);
    for (const offset of [0, 2, 4]) input.read(heard.subarray(offset, offset + 2));
    input.close();
    expect([...heard]).toEqual([1, 2, 3, 0x80, 0x80, 0x80]);
  }
});

test("errors come at once and name the file", () => {
  const path = newPath();
  expect(() => createWavInput(path)).toThrow(`Cannot read ${path}. There is no such file`);
  expect(() => createWavOutput(join(path, "x.wav"))).toThrow("Cannot write");
  writeFileSync(path, "OggS");
  expect(() => createWavInput(path)).toThrow(`Cannot read ${path}. This is an Ogg file`);
});

test("both backends conform", async () => {
  const path = newPath();
  await checkHostAudio(() => createWavOutput(path));
  await checkHostAudio(() => createWavInput(path));
});
