import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hasTools, runProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { renderTone, testTone, verifyTestSets, type TestSet } from "../index.js";
import { MANIFEST_NAME, parseTestSet, testSetFiles } from "../manifest.js";
import { readTestSet, writeTestSet } from "./index.js";

const tone = testTone(2, 100);
const recording = renderTone(tone, { encoding: "s16le", rateHz: 8000, channels: 2, channelMap: ["FL", "FR"] });
const guest: TestSet = { tag: "a=b; [ü]", side: "guest", tests: [{ name: "one", type: "play", tone, recording }] };
const host: TestSet = { ...guest, side: "host" };
const plain = (set: TestSet) =>
  set.tests.map((one) => ({
    ...set,
    tests: { ...one, recording: { ...one.recording, frames: [...one.recording.frames] } },
  }));
const manifest = new TextDecoder().decode(testSetFiles(guest).get(MANIFEST_NAME));
const parseWith = (bytes: Uint8Array) =>
  parseTestSet((name) => testSetFiles(guest).set(MANIFEST_NAME, bytes).get(name));

test.each(["set", "set.tar.gz"])("%s is read as it was written, with nothing left beside it", (name) => {
  const folder = temporaryDirectory();
  writeTestSet(join(folder, name), guest);
  expect(plain(readTestSet(join(folder, name)))).toEqual(plain(guest));
  expect(readdirSync(folder)).toEqual([name]);
});

test.skipIf(!hasTools({ tar: "tar" }))("tar unpacks our archive, and we read tar's", async () => {
  const cwd = temporaryDirectory();
  writeTestSet(join(cwd, "ours.tgz"), guest);
  await runProcess("sh", ["-ec", "mkdir set; tar xzf ours.tgz -C set; tar czf theirs.tar.gz set"], { cwd });
  expect(plain(readTestSet(join(cwd, "theirs.tar.gz")))).toEqual(plain(guest));
});

test("a manifest saved on Windows reads the same", () => {
  const text = `\ufeff${manifest.replace(/^\w+/gm, (key) => `${key.toUpperCase()} `).replaceAll("\n", "\r\n")}`;
  for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
    expect(plain(parseWith(bytes))).toEqual(plain(guest));
  }
});

test("damage is named", () => {
  const path = join(temporaryDirectory(), "set");
  writeTestSet(path, guest);
  expect(() => writeTestSet(path, guest)).toThrow("not empty");
  rmSync(join(path, "test_0000.pcm"));
  expect(() => readTestSet(path)).toThrow("It lacks test_0000.pcm");
  writeFileSync(`${path}.tgz`, "not an archive");
  expect(() => readTestSet(`${path}.tgz`)).toThrow("Cannot read the test set");
  expect(() => parseWith(Buffer.from(manifest.replace("=test_", "=../test_")))).toThrow("not a plain file name");
  expect(() => parseWith(Buffer.from(manifest.replace("=0.5", "=0,5")))).toThrow(
    'tone_level in [test_0000] of vkat_manifest.ini is "0,5"',
  );
});

test("a damaged manifest is read, or refused with a message of ours", () => {
  fc.assert(
    fc.property(fc.nat(manifest.length), fc.nat(20), fc.string(), (offset, removed, added) => {
      try {
        parseWith(Buffer.from(manifest.slice(0, offset) + added + manifest.slice(offset + removed)));
      } catch (error) {
        expect((error as Error).name).toBe("Error");
      }
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("two sets are judged together only if they are the two sides of one run", () => {
  const cut: TestSet = {
    ...host,
    tests: [{ ...host.tests[0], recording: { ...recording, frames: recording.frames.subarray(0, 2000) } }],
  };
  expect(verifyTestSets(host, guest)).toMatchObject([{ name: "one", verdict: { passed: true } }]);
  expect(verifyTestSets(guest, cut)[0].verdict.problems).toMatchObject([{ kind: "length" }]);
  expect(() => verifyTestSets(guest, guest)).toThrow("Both test sets are the guest's");
  expect(() => verifyTestSets(guest, { ...host, tag: "other" })).toThrow("different runs");
  expect(() => verifyTestSets(guest, { ...host, tests: [] })).toThrow("Host: none");
});
