import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { hasPulse, startPulse } from "../../../packages/audio-host/src/testing/pulse.js";
import { repositoryRoot, runApp, runProcess, temporaryDirectory } from "../../../test/support/index.js";

function codeBlocks(path: string): string[] {
  return [...readFileSync(join(repositoryRoot, path), "utf8").matchAll(/```\w+\n(.*?)```/gs)].map((match) => match[1]);
}

async function bundle(contents: string, outfile: string): Promise<void> {
  const library = join(repositoryRoot, "packages/audio-host/node_modules/node-web-audio-api/index.mjs");
  await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    conditions: ["@vm/source"],
    alias: { "node-web-audio-api": library },
    external: [library, "koffi"],
    nodePaths: [join(repositoryRoot, "packages/machine/node_modules")], // For the virtio and Xen packages.
  });
}

async function runExample(name: string, env = {}): Promise<void> {
  const cwd = temporaryDirectory();
  const [example] = codeBlocks(`packages/${name}/README.md`);
  await bundle(example, join(cwd, "example.mjs"));
  const { status, stdout, stderr } = await runProcess(process.execPath, ["example.mjs"], { cwd, env });
  expect(status, stderr).toBe(0);
  expect(stdout.trimEnd().split("\n").at(-1)).toBe(/console\.log.*\/\/ (.*)/.exec(example)![1]);
}

async function runCommands(block: string, cwd: string): Promise<void> {
  for (const line of block.trim().split("\n")) {
    const { status, stderr } = await runApp("vm-audiotest", line.split(" ").slice(2), { cwd });
    expect(status, stderr).toBe(0);
  }
}

test.each(["pdm-audio", "audio-file", "audio-testkit", "virtio", "virtio-snd", "xen", "xen-sndif"])(
  "the README of %s prints what it says",
  (name) => runExample(name),
);

test.skipIf(!hasPulse())("the README of audio-host prints what it says", async () =>
  runExample("audio-host", (await startPulse()).env),
);

test("the commands in this README succeed", () =>
  runCommands(codeBlocks("apps/audiotest/README.md")[0], temporaryDirectory()));

test("the guide's backend passes its test outside the workspace, installs, and plays", async () => {
  const [manifest, source, ownTest, commands] = codeBlocks("docs/audio-backend.md");
  const [author, user] = [temporaryDirectory(), temporaryDirectory()];
  writeFileSync(join(author, "package.json"), manifest);
  writeFileSync(join(author, "index.js"), source);
  writeFileSync(join(author, "index.test.js"), ownTest);
  const installed = join(author, "node_modules/@vm/pdm-audio");
  mkdirSync(installed, { recursive: true });
  writeFileSync(join(installed, "package.json"), JSON.stringify({ exports: { "./conformance": "./conformance.mjs" } }));
  await bundle('export * from "@vm/pdm-audio/conformance";', join(installed, "conformance.mjs"));
  expect(await runProcess(process.execPath, ["--test"], { cwd: author })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("pass 1"),
  });

  writeFileSync(join(user, "package.json"), "{}");
  const flags = ["--offline", "--install-links", "--no-audit", "--no-update-notifier"];
  const install = await runProcess("npm", ["install", ...flags, author], { cwd: user });
  expect(install.status, install.stderr).toBe(0);
  await runCommands(commands, user);
  expect(statSync(join(user, "tone.raw")).size).toBe(2 * 44_100 * 4);
});
