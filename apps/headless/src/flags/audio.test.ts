import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readWavFile } from "@vm/audio-file/node";
import { expect, test } from "vitest";
import { runApp, temporaryDirectory } from "../../../../test/support/index.js";

const cwd = temporaryDirectory();
writeFileSync(join(cwd, "notes.wav"), "no sound");
const run = (flags) => runApp("vm-headless", ["--guest", "demo", ...flags.split(" ")], { cwd, input: "exit\n" });

test.each([
  ["--audio-controller gus", /virtio or .* not "gus"/],
  ["--audio-controller xen --engine kvm --audio-out notes.wav", /kvm.*xen needs hypercalls/],
  ["--audio-out notes.wav", /no sound card/],
  ["--audio-controller hda --audio-driver ./nothing.js --audio-out notes.wav", /no audio driver/],
  ["--audio-controller hda --audio-in notes.wav", /notes\.wav/],
  ["--audio-controller hda --audio-in notes.wav --audio-out ./notes.wav", /would overwrite/],
])("%s is refused in one line, and overwrites nothing", async (flags, problem) => {
  const { status, stderr } = await run(flags);
  expect([status, stderr.trim().split("\n")]).toEqual([1, [expect.stringMatching(problem)]]);
  expect(readFileSync(join(cwd, "notes.wav"), "utf8")).toBe("no sound");
});

test("a driver is loaded by name and closed at the end, beside a file", async () => {
  const backend = `{ name: "mine", openOutput() {}, close: () => console.error("closed") }`;
  writeFileSync(join(cwd, "driver.mjs"), `export default () => (${backend});`);
  const { status, stderr } = await run("--audio-controller SB16 --audio-driver ./driver.mjs --audio-out quiet.wav");
  expect([status, stderr, readWavFile(join(cwd, "quiet.wav")).frames.length]).toEqual([0, "closed\n", 0]);
});
