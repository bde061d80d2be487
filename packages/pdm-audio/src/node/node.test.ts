import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { AudioMixer, nullAudio, type HostAudio } from "../index.js";
import { STEREO } from "../testing.js";
import { checkHostAudio } from "./conformance.js";
import { dumpToFolder, loadHostAudio } from "./index.js";

describe("loading by name", () => {
  const project = temporaryDirectory();
  const load = (name: string) => loadHostAudio(name, { searchFrom: [project], outputDevice: "left" });
  function install(name: string, manifest: object, source: string) {
    const folder = join(project, "node_modules", name);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), JSON.stringify({ name, ...manifest }));
    writeFileSync(join(folder, "main.js"), source);
  }
  const factory = "(options) => ({ name: options.outputDevice, openOutput() {} })";
  install("@a/esm", { type: "module", exports: { import: "./main.js" } }, `export default async ${factory}`);
  install("cjs", { exports: { require: "./main.js" } }, `module.exports = ${factory}`);
  install("compiled", { main: "main.js" }, `exports.__esModule = true; exports.default = ${factory}`);
  install("library", { main: "main.js" }, "exports.answer = 42");
  install("hollow", { main: "main.js" }, "module.exports = () => ({})");
  install("broken", { main: "main.js" }, "throw new Error('no driver here')");

  test.each(["@a/esm", "cjs", "compiled", "./node_modules/cjs/main.js"])("%s", async (name) => {
    expect((await load(name)).name).toBe("left");
  });

  test("built-in names are in any letter case", async () => {
    expect(await load("Null")).toBe(nullAudio);
  });

  test.each([
    ["absent", 'There is no audio driver "absent". Use one of null,'],
    ["fs", 'There is no audio driver "fs"'],
    ["library", "its default export must be a function"],
    ["hollow", "made no backend"],
    ["broken", "did not load: no driver here"],
  ])("%s is refused", (name, message) => expect(load(name)).rejects.toThrow(message));
});

test("dumps hold both sides of the mixer", () => {
  const folder = temporaryDirectory();
  const mixer = new AudioMixer({ dump: dumpToFolder(folder) });
  mixer.attach(nullAudio);
  const output = mixer.openOutput("../card", STEREO);
  output.setVolume({ gain: 0.5 });
  output.write(Uint8Array.of(8, 0, 4, 0));
  output.close();
  expect(readdirSync(folder).map((name) => [name, ...readFileSync(join(folder, name))])).toEqual([
    ["001-guest-___card-s16le-48000hz-2ch.pcm", 8, 0, 4, 0],
    ["002-host-null-output-s16le-48000hz-2ch.pcm", 4, 0, 2, 0],
  ]);
});

describe("the conformance suite", () => {
  test("passes the null backend", () => checkHostAudio(() => nullAudio));

  const stream = { format: STEREO, write() {}, read() {}, close() {} };
  test.each<[string, Partial<HostAudio>]>([
    ["neither openOutput nor openInput", {}],
    ["write() changed its argument", { openOutput: () => ({ ...stream, write: (frames) => void frames.fill(0) }) }],
    ["A rate of 1 Hz", { openOutput: () => ({ ...stream, format: { ...STEREO, rateHz: 1 } }) }],
    [
      "multiple of 2",
      { openOutput: () => ({ ...stream, write: (f) => void new Int16Array(f.buffer, f.byteOffset, 1) }) },
    ],
    [
      "wrote outside",
      { openInput: () => ({ ...stream, read: (frames) => void new Uint8Array(frames.buffer).fill(0) }) },
    ],
    ["grew past bufferMs", { openInput: () => ({ ...stream, queuedFrames: () => 1e6 }) }],
  ])("finds: %s", (message, backend) =>
    expect(checkHostAudio(() => ({ name: "bad", ...backend }))).rejects.toThrow(message),
  );
});
