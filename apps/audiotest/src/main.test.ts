import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTools, runApp, runProcess, startApp, temporaryDirectory } from "../../../test/support/index.js";

const cwd = temporaryDirectory();
const audiotest = (words: string) => runApp("vm-audiotest", words.split(" "), { cwd });
const shell = (script: string) => runProcess("sh", ["-ec", script], { cwd });

test("the test tone verifies, and is recorded byte for byte", async () => {
  await audiotest("play -t --tone-dur 300 --audio-out tone.wav");
  expect(await audiotest("verify tone.wav --tone-dur 300 --draw tone.svg")).toMatchObject({
    status: 0,
    stdout: "PASS tone.wav\n",
  });
  expect(readFileSync(join(cwd, "tone.svg"), "utf8")).toContain(">Passed<");
  await audiotest("recording --audio-in tone.wav copy.wav");
  expect(readFileSync(join(cwd, "copy.wav")).equals(readFileSync(join(cwd, "tone.wav")))).toBe(true);
});

test("selftest passes, and so do the sets that it keeps", async () => {
  const first = await audiotest("selftest --output sets");
  expect(first.stdout).toMatch(/^(PASS .*\n){10}$/);
  expect(await audiotest("verify sets/host.tar.gz sets/guest.tar.gz")).toMatchObject({
    status: 0,
    stdout: first.stdout,
  });
});

describe.skipIf(!hasTools({ sox: "sox" }))("beside sox", () => {
  test.each([
    ["rate 48000 pad 0.1 0.1", 0, "PASS"],
    ["pad 0.005@0.2", 1, "gap: A gap of 5."],
    ["remix 2 1", 1, "the channels are swapped"],
    ["speed 1.02", 1, "frequency: Channel 1 is at 448.8 Hz, not 440.0 Hz."],
  ])("a tone after `%s`", async (effect, status, text) => {
    await shell(`sox -n -r 44100 -b 16 a.wav synth 0.5 sine 440 sine 660 vol 0.5; sox a.wav b.wav ${effect}`);
    expect(await audiotest("verify a.wav b.wav")).toMatchObject({ status, stdout: expect.stringContaining(text) });
  });

  test("a recording that is killed leaves a valid file", async () => {
    const recorder = await startApp("vm-audiotest", ["recording", "-b", "null", "killed.wav"], { cwd });
    await recorder.waitFor("Ctrl-C", "stderr");
    await expect.poll(() => readFileSync(join(cwd, "killed.wav")).length, { timeout: 30_000 }).toBeGreaterThan(10_000);
    await recorder.stop("SIGKILL");
    const { stdoutBytes, stderr } = await shell("sox killed.wav -t raw -");
    expect([stdoutBytes.length > 8000, stderr]).toEqual([true, ""]);
  });
});

test.each([
  ["play", "There is nothing to play"],
  ["play absent.wav", "Cannot read absent.wav"],
  ["play -t -b absent", 'There is no audio driver "absent". Use one of null, host,'],
  ["play -t --tone-freq 30000", "half the rate"],
  ["play -t --tone-dur soon", "Give a number"],
  ["play tone.wav --audio-out ./tone.wav", "would be overwritten"],
])("`%s` gets one line", async (words, message) => {
  const { status, stdout, stderr } = await audiotest(words);
  expect([status, stdout, stderr.trimEnd().split("\n")]).toEqual([2, "", [expect.stringContaining(message)]]);
});
